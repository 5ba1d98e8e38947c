"""Averages, presence, peaks and latency. Import them from ``mne_vepqc``."""
