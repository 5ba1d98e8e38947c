"""Steady-state responses. Import the public names from ``mne_vepqc``.

The modules here measure a response to a known flicker. ``decoding/`` finds out which of
several flickers a person looked at. Both use ``_harmonics.py`` and ``_windows.py``.
"""
