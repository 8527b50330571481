"""Sources of parameters: a known process, a fit, the delta method, and the bootstrap."""
