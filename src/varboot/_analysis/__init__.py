"""What users get back: estimates, tests, projections, forecasts and comparisons."""
