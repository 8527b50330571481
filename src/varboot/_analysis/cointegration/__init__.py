"""Likelihood-ratio tests in error-correction models: of the rank, and of alpha and beta."""
