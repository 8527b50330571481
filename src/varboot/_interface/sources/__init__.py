"""Sources of parameters: a known process, a fit, its asymptotic law, and its bootstrap."""
