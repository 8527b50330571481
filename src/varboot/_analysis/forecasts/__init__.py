"""Forecasts: their laws, bands, regions and scores."""
