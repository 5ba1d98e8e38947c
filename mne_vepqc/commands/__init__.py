"""The ``mne-vepqc`` command. It has no public Python names."""
