"""Corradi and Swanson's comparison of density forecasts, with estimation error accounted for."""
