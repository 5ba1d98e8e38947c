"""Moved."""

from ._average import inverse_noise_weights as inverse_noise_weights  # SHIM
