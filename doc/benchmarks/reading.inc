Reading files
-------------

``python -m benchmarks.reading`` writes tables of 100 MB, with jittered time stamps and a
marker column. :func:`~mne_vepqc.read_raw` has to find the layout, the rate, any lost samples
and the events; ``pandas.read_csv`` is told the layout and only parses. Times are the least
processor time of five rounds. The ratios move by about 0.2 between runs.

======== ========================= ============ ============ =====
Channels Written with              read_raw, s  read_csv, s  Ratio
======== ========================= ============ ============ =====
4        commas                    0.78         0.46         1.7
8        semicolons, decimal comma 0.73         0.42         1.7
64       commas                    1.02         0.75         1.4
======== ========================= ============ ============ =====

Nine Muse recordings have jittered time stamps and no sample counter, so lost samples must be found
from the stamps. No gap is reported in any of them as recorded. With ten packets of 12 samples cut
from each, all 90 gaps are found, no false one is, and each gap's size is right to one sample.
