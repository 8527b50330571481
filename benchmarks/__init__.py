"""Timings and replications. Run them from the project's root, with the `dev` extra installed."""
