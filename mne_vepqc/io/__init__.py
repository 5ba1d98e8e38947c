"""From files to Raw or Evoked.

``_raw.py`` chooses the reader of a continuous recording, and ``_averages.py`` that of a
file of averages. Each format has a module of its name; the CSV layouts of headsets
share ``_headsets.py``.
"""
