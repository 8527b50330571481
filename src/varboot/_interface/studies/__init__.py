"""Studies that repeat an analysis: Monte Carlo, coverage and backtests."""
