"""Local projections: their regressions, errors and bootstraps."""
