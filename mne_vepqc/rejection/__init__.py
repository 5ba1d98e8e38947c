"""Tests that judge trials and channels. Import them from ``mne_vepqc``."""
