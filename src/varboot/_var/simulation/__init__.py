"""Data simulated from a known process."""
