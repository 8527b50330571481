"""Sampling uncertainty: resampling, bias correction, the delta method, and band limits."""
