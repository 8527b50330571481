"""The default tests of a fit, which hold under changing volatility and at unit roots."""
