"""The data, the regression on it, and the parameter sets that statistics are functions of."""
