"""The model: its estimators, its identified shocks, and functions of its parameters."""
