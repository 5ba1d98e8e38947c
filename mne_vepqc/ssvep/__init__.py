"""Steady-state decoding. Import the estimators from ``mne_vepqc``."""
