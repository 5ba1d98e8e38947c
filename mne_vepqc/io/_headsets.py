"""The CSV layouts of headsets: OpenBCI, Muse, Emotiv, BrainFlow, Unicorn, BITalino.

Each layout is a function that describes a table as an ``Export``, or returns None if
the table is not of that layout. To add one, list it in ``recognise_headset``, name it
in ``report/remarks/_files.py``, and add a sample to ``tests/io/test_headsets.py``.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from .._remarks import note, warn
from ._cells import event_name
from ._columns import Export, Role, is_electrode, role_from_values, table_columns
from ._csv_table import Table, read_table
from ._sample_times import SampleGrid


def recognise_headset(table: Table) -> Export | None:
    """Describe a table by its headset's layout, or return None if none fits."""
    layouts = (
        _openbci,
        _mind_monitor,
        _muse_lsl,
        _muse_packets,
        _emotiv,
        _opensignals,
        _brainflow,
        _unicorn,
    )
    return next(filter(None, (layout(table) for layout in layouts)), None)


# The OpenBCI GUI's text files, in microvolts.
# Up to version 4 the columns have no header. Version 5 names them, and calls its
# digital inputs and at first its marker "Other". Version 6 names those too.


def _openbci(table: Table) -> Export | None:
    """Describe a file that starts with ``%OpenBCI``, or has its header."""
    if "EXG Channel 0" not in table.names:
        if not re.search(r"%\s*(OpenBCI|OBCI)", table.preamble):
            return None
        if not any(table.names):
            table.names = _old_openbci_names(table)
    roles: list[Role | None] = [
        "marker"
        if before == "Timestamp" and name in ("Other", "Marker Index")
        else None
        for before, name in zip(["", *table.names], table.names, strict=False)
    ]
    columns = table_columns(table, roles)
    export = Export("openbci", columns, table.stated_rate(), "uV")
    export.lost = _rows_of_zeros(export)
    return export


def _rows_of_zeros(export: Export) -> np.ndarray | None:
    """Find the rows of zeros that a board sends in place of a sample."""
    eeg = export.with_role("eeg")
    if len(eeg) < 4:
        return None
    return np.asarray(np.logical_and.reduce([column.values == 0 for column in eeg]))


def _old_openbci_names(table: Table) -> list[str]:
    """Name the columns of a file without a header: index, EEG, sensors, times."""
    width = len(table.names)
    n_stamps = 0
    for k in range(width - 1, max(width - 3, 0), -1):
        if table.holds_numbers(k) and not (table.numbers(k)[:10] > 1e9).any():
            break
        n_stamps += 1
    between = width - 1 - n_stamps
    stated = re.search(r"Number of channels\W+(\d+)", table.preamble)
    boards = [n for n in (4, 8, 16) if n <= between]
    n_eeg = min(int(stated[1]) if stated else max(boards, default=between), between)
    return [
        "Sample Index",
        *(f"EXG Channel {k}" for k in range(n_eeg)),
        *(f"Accel Channel {k}" for k in range(between - n_eeg)),
        *["Timestamp"] * n_stamps,
    ]


# The Muse headband, through muse-lsl or Mind Monitor. Both write microvolts.


_MUSE_ELECTRODES = ("TP9", "AF7", "AF8", "TP10")
_MUSE_RATES = (256.0, 220.0)  # the latter is that of the first model
_MUSE_BANDS = ("DELTA", "THETA", "ALPHA", "BETA", "GAMMA", "MELLOW", "CONCENTRATION")


def _muse_lsl(table: Table) -> Export | None:
    """Describe ``timestamps, TP9, AF7, AF8, TP10, Right AUX, Marker0, ...``."""
    names = {name.upper() for name in table.names}
    if not names >= {"TIMESTAMPS", *_MUSE_ELECTRODES} or len(names) > 12:
        return None
    return Export("muse_lsl", table_columns(table), unit="uV", device_rates=_MUSE_RATES)


def _muse_packets(table: Table) -> Export | None:
    """Describe a table with a row for each packet of a Muse, of whichever sensor."""
    names = {name.lower() for name in table.names}
    sensors = "drlref_1" in names or names >= {"acc_1", "ppg_1"}
    if not sensors or not names >= {"timestamps", "eeg_1", "eeg_4"}:
        return None
    roles: list[Role | None] = [
        "aux" if re.fullmatch(r"(?i)eeg_[5-8]", name) else None for name in table.names
    ]
    columns = table_columns(table, roles)
    return Export("muse", columns, unit="uV", device_rates=_MUSE_RATES)


def _mind_monitor(table: Table) -> Export | None:
    """Describe ``TimeStamp, ..., RAW_TP9, ..., Elements``; events have own rows."""
    raw = [f"RAW_{name}" for name in _MUSE_ELECTRODES]
    names = [name.upper().replace(" ", "_") for name in table.names]
    if not set(names) >= set(raw):
        return None
    roles: list[Role | None] = [
        "eeg" if name in raw else "other" if name.startswith(_MUSE_BANDS) else None
        for name in names
    ]
    table.names = [
        name[4:] if name in raw else own
        for name, own in zip(names, table.names, strict=True)
    ]
    export = Export("mind_monitor", table_columns(table, roles), unit="uV")
    export.device_rates = _MUSE_RATES
    known = np.isfinite([column.values for column in export.with_role("eeg")])
    is_sample = np.asarray(known.any(axis=0))
    if not is_sample.any():
        raise ValueError(f"{table.path} holds no raw EEG. Record it again.")
    for column in export.with_role("marker"):
        cells = pd.Series(column.values).dropna().astype(str).str.strip("/ ")
        column.values = cells.reindex(range(len(is_sample))).to_numpy(object)
    export.keep_rows(is_sample)
    return export


# Emotiv's CSV files, in microvolts, below one line of ``key:value`` pairs.
# EmotivPRO has a header with names such as ``EEG.O1``. Older programs list the names in
# that first line, after ``labels:``.


_EMOTIV_ROLES: dict[str, Role] = {
    "timestamp": "time",
    "counter": "counter",
    "markervalueint": "marker",
    "marker": "marker",
    "markerhardware": "marker",
}


def _emotiv(table: Table) -> Export | None:
    """Describe a table with ``EEG.Counter``, or below ``labels:COUNTER``."""
    above = f"{table.preamble}\n{','.join(table.names)}"
    if labels := re.search(r"labels: ?(COUNTER [\w ]*)", above):
        width = len(table.names)
        table.preamble, table.units = above, [""] * width
        table.names = (labels[1].split() + [""] * width)[:width]
    elif "eeg.counter" not in map(str.lower, table.names):
        return None
    names = table.names = [re.sub(r"(?i)^EEG\.", "", name) for name in table.names]
    keys = [re.sub("[ _]", "", name.lower()) for name in names]
    roles: list[Role] = [
        "eeg"
        if is_electrode(name)
        else "misc"
        if key.startswith(("mot.acc", "mot.gyro", "gyro"))
        else _EMOTIV_ROLES.get(key, "other")
        for name, key in zip(names, keys, strict=True)
    ]
    columns = table_columns(table, roles)
    export = Export("emotiv", columns, table.stated_rate(), "uV")
    if "interpolated" in keys:
        export.lost = table.numbers(keys.index("interpolated")) > 0
    if {"markerindex", "markervalueint"} <= set(keys):
        # A negative index repeats the value at the end of a marked interval.
        ends = table.numbers(keys.index("markerindex")) < 0
        at = keys.index("markervalueint")
        columns[at].values = np.where(ends, 0, table.numbers(at))
    return export


# BrainFlow's files: no header, microvolts, then Unix time and a marker at the end.
# The columns are those of ``BoardShim.get_board_descr``.


_ColumnGroup = tuple[Role, str, int]  # a role, a name, and how many columns
_COUNTER: _ColumnGroup = ("counter", "Package", 1)
_ACCEL: _ColumnGroup = ("misc", "Accel Channel", 3)
_CYTON_REST: list[_ColumnGroup] = [
    _ACCEL,
    ("other", "Other", 7),
    ("misc", "Analog Channel", 3),
]
_UNICORN_REST: list[_ColumnGroup] = [
    ("misc", "Gyro Channel", 3),
    ("other", "Battery", 1),
]


def _eeg_columns(count: int) -> _ColumnGroup:
    return "eeg", "EXG Channel", count


#: Each board's columns, by how many of them precede the time stamp.
_BRAINFLOW_BOARDS: dict[int, list[_ColumnGroup]] = {
    5: [_COUNTER, _eeg_columns(4)],  # Muse 2016, Enophone
    6: [_COUNTER, _eeg_columns(4), ("aux", "AUX", 1)],  # Muse 2 and S
    13: [_COUNTER, _eeg_columns(4), _ACCEL, ("other", "Resistance", 5)],  # Ganglion
    17: [_eeg_columns(8), _ACCEL, *_UNICORN_REST, _COUNTER, ("valid", "Validation", 1)],
    22: [_COUNTER, _eeg_columns(8), *_CYTON_REST],  # Cyton
    30: [_COUNTER, _eeg_columns(16), *_CYTON_REST],  # Cyton with a Daisy
    33: [_COUNTER, _eeg_columns(32)],  # FreeEEG32
}
#: The rates of those boards in Hz. The higher ones need OpenBCI's WiFi shield.
_BRAINFLOW_RATES: dict[int, tuple[float, ...]] = {
    5: (256, 250),
    6: (256,),
    13: (200, 1600),
    17: (250,),
    22: (250, 1000),
    30: (125, 250, 1000),
    33: (512,),
}


def _brainflow(table: Table) -> Export | None:
    """Recognise a table without a header that ends in Unix time and a marker."""
    width = len(table.names)
    if any(table.names) or width < 4 or not len(table.frame):
        return None
    first = table.frame.iloc[:50].select_dtypes("number")
    stamps = [
        k for k in first if k >= width - 2 and first[k].between(1e9, 4e9).mean() > 0.5
    ]
    if not stamps:
        return None
    before = stamps[-1]
    parts = _BRAINFLOW_BOARDS.get(before, [_COUNTER, _eeg_columns(before - 1)])
    parts = [*parts, ("time", "Timestamp", 1), ("marker", "Marker", width - before - 1)]
    roles = [role for role, _, count in parts for _ in range(count)]
    counter = roles.index("counter")
    if counter not in first or (first[counter].dropna() % 1).any():
        return None
    table.names = [
        f"{name} {k}" if count > 1 else name
        for _, name, count in parts
        for k in range(count)
    ]
    export = Export("brainflow", table_columns(table, roles), unit="uV")
    export.device_rates = _BRAINFLOW_RATES.get(before, ())
    export.needs_names = before not in _BRAINFLOW_BOARDS
    export.lost = _rows_of_zeros(export)
    return export


# OpenSignals, for BITalino: the columns are listed in a line of JSON. The samples are
# the converter's counts, and the digital lines are called I1, I2, O1 and O2.


def _opensignals(table: Table) -> Export | None:
    """Describe a file that starts with ``# OpenSignals``."""
    listed = re.findall(r'"column": *\[(.*?)\]', table.preamble)
    names = re.findall(r'"([^"]*)"', " ".join(listed))
    if "OpenSignals" not in table.preamble or len(names) != len(table.names):
        return None
    table.names = [re.sub(r"^([IO]\d|DI)$", r"Digital \1", name) for name in names]
    roles: list[Role] = [
        "counter" if name == "nSeq" else "misc" if "Digital" in name else "eeg"
        for name in table.names
    ]
    return Export("opensignals", table_columns(table, roles), table.stated_rate())


# g.tec's Unicorn: 250 Hz and microvolts, from its Recorder or from UnicornPy scripts.
# Eight columns of EEG come before the motion sensors, the battery, a counter and a flag
# of validity. Pontifex's UnicornHybridBlack keeps the events in a second file.


_UNICORN_NAMES = [
    *(f"EEG {k}" for k in range(1, 9)),
    *(
        f"{sensor} {axis}"
        for sensor in ("Accelerometer", "Gyroscope")
        for axis in "XYZ"
    ),
    *("Battery Level", "Counter", "Validation Indicator"),
]


def _unicorn(table: Table) -> Export | None:
    """Describe a table with the Unicorn's columns, named or not."""
    if _is_headerless_unicorn(table):
        table.names = _UNICORN_NAMES + [""] * (len(table.names) - len(_UNICORN_NAMES))
    heads = " ".join(table.names).lower()
    ends = re.search(r"\bbat\w*( level)? (counter|cnt) valid|\bcnt bat valid", heads)
    if not ends and "UnicornPy" not in table.preamble:
        return None
    sfreq = table.stated_rate() or 250.0
    return Export("unicorn", table_columns(table), sfreq, "uV")


def _is_headerless_unicorn(table: Table) -> bool:
    if any(table.names) or len(table.names) not in (17, 18, 19):
        return False
    return (
        table.holds_numbers(15)
        and role_from_values(table.numbers(15)) == "counter"
        and bool(table.frame[16].isin([0, 1]).all())
    )


def read_csve(path: Path, export: Export, grid: SampleGrid) -> list[tuple[float, str]]:
    """Read the events file, whose "Latency" is a value of the counter and not a row."""
    if not (counters := export.with_role("counter")):
        raise ValueError(
            f"The events in {path} refer to the recording's column 'Sample', which is "
            "missing. Restore it, or move that file away."
        )
    table = read_table(path, is_header=lambda row: row[:2] == ["Latency", "Event"])
    counter = np.fmax.accumulate(np.nan_to_num(counters[0].values))
    samples = np.interp(table.numbers(0), counter, grid.samples, np.nan, np.nan)
    inside = np.isfinite(samples)
    note("events_from_file", file=path.name)
    if not inside.all():
        warn("csve_events_outside", count=(~inside).sum(), file=path.name)
    events = zip(samples.tolist(), map(event_name, table.texts(1)), strict=True)
    return [event for event, ok in zip(events, inside, strict=True) if ok and event[1]]
