"""The bootstrap: schemes, draws, bias correction, and a statistic's value in each draw."""
