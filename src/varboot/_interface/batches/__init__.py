"""Many small models in one call: their data, their fits, and what is asked of them all."""
