"""Files and the command line. No other layer imports this one."""
