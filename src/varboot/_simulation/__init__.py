"""Simulated data, and experiments that repeat a trial many times."""
