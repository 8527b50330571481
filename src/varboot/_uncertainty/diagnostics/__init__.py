"""Outliers, leftover autocorrelation, and advice on a fit's bands."""
