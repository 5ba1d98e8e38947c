"""Reading a continuous recording: choosing the reader, then channels and events.

To add a format of recordings, write its module and call it in ``read_data``. A
headset's CSV layout goes in ``_headsets.py`` instead.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._remarks import note, warn
from ._analyzer import has_text_samples, open_text_samples, segments_as_epochs
from ._averages import holds_averages
from ._bids import apply_sidecars
from ._brainvision import check_brainvision_header
from ._channels import (
    ELECTRODE_ROLES,
    assign_roles,
    check_unit,
    find_channels,
    role_from_name,
    set_types,
)
from ._columns import is_constant
from ._csv_recording import is_text_table, read_text
from ._edf import can_read_in_blocks, correct_edf_units, is_discontinuous, open_edf
from ._eeglab import open_eeglab
from ._events import (
    add_events,
    add_triggers,
    drop_events,
    event_names,
    mark_pauses,
    note_pauses,
    read_events_file,
)
from ._fif import fif_kind
from ._memory import LARGE_RECORDING, MAX_MEMORY, check_memory
from ._mne_readers import choose_reader, open_with_mne
from ._paths import FIF_SUFFIXES, events_file_of, require_file
from ._xdf import read_xdf

_XDF_SUFFIXES = (".xdf", ".xdfz", ".xdf.gz")
#: FieldTrip, BCI2000 and EGI's simple binary, whose samples MNE may leave unscaled.
_UNSURE_UNITS = (".mat", ".dat", ".raw")
#: Warnings that MNE's readers give on ordinary files, and that affect no measure.
_HARMLESS_WARNINGS = (
    ".*does not conform to MNE naming",
    "Channels contain different (high|low)pass filters",
    "Online software filter detected",
    "Highpass cutoff frequency .* is greater than lowpass",
    "Invalid measurement date",
    "No coordinate information found",
    "Not setting positions? of",
    "Fiducial point nasion not found",
    "Estimated head radius",
    "Limited .* annotation",
    "Data will be preloaded",
    "The data contains 'boundary' events",  # which mark_pauses deals with
)


def read_raw(
    path: str | PathLike[str],
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    unit: str | None = None,
    *,
    stim_channel: str | None = None,
    events: str | PathLike[str] | None = None,
    eeg: Sequence[str] = (),
    eog: Sequence[str] = (),
    stream: str | None = None,
    stream_lags: bool = True,
    reader_options: Mapping[str, Any] | None = None,
    max_memory: float = MAX_MEMORY,
) -> mne.io.BaseRaw:
    """Read a continuous recording: events as annotations, pauses marked, roles set.

    It opens MNE's formats, XDF, and the text exports of headsets and LabChart. A BIDS
    file gets its sidecars. Each choice made on the way goes to MNE's log.

    Parameters
    ----------
    path : path-like
        The recording.
    sfreq : float | None
        The sampling rate in Hz, for a file that does not give it.
    ch_names : sequence of str | None
        Names for the EEG columns, in order. Any after them are not EEG.
    unit : str | None
        The samples' unit, such as ``"uV"``, for a file that gives none or an absurd
        one.
    stim_channel : str | None
        The channel that holds the events, as codes or as analog pulses. By default
        they come from the annotations and from every trigger channel, and from
        ``NAME-eve.fif`` if that lies beside the file.
    events : path-like | None
        A file of events to use instead: MNE's, or a table with the columns ``onset``
        (in seconds) and ``trial_type`` or ``value``.
    eeg, eog : sequence of str
        Channels that are EEG, or EOG, whatever their names suggest.
    stream : str | None
        The EEG stream of an XDF file that has several.
    stream_lags : bool
        Subtract the lag that an XDF stream states (``offset_mean``) from its times.
        Turn it off if you give :func:`make_epochs` a ``delay`` that includes that lag.
    reader_options : dict | None
        Arguments for MNE's reader, such as ``{"data_format": "int32"}`` for Neuroscan.
        ``{"reader": "egi"}`` chooses ``mne.io.read_raw_egi``, whatever the ending.
    max_memory : float
        Refuse a recording that needs more than this many gigabytes.

    Returns
    -------
    raw : mne.io.Raw
        Loaded, unfiltered and in volts.

    Examples
    --------
    >>> import mne
    >>> import mne_vepqc as vq
    >>> trial = vq.simulate_vep(1, ["Oz", "Fz"], random_state=0)
    >>> info = mne.create_info(["Oz", "ECG"], 256, "eeg")
    >>> files = mne.io.RawArray(trial.get_data()[0], info).save("one_raw.fif")
    >>> vq.read_raw("one_raw.fif").get_channel_types()
    ['eeg', 'ecg']
    """
    path = Path(path)
    _require_recording(path, reader_options or {})
    if holds_averages(path, strict=True):
        raise ValueError(f"{path} holds averages. Open it with read_averages.")
    raw = read_data(
        path,
        sfreq=sfreq,
        ch_names=ch_names,
        unit=unit,
        stim_channel=stim_channel,
        events=None if events is None else Path(events),
        eeg=[eeg] if isinstance(eeg, str) else eeg,
        eog=[eog] if isinstance(eog, str) else eog,
        stream=stream,
        segments=False,
        stream_lags=stream_lags,
        reader_options=reader_options,
        max_memory=max_memory,
    )
    if isinstance(raw, mne.BaseEpochs):
        raise ValueError(
            f"{path} holds epochs, not a continuous recording. Open it with "
            "mne.read_epochs or mne.read_epochs_eeglab."
        )
    return raw


def read_data(
    path: Path,
    *,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    unit: str | None,
    stim_channel: str | None,
    events: Path | None,
    eeg: Sequence[str],
    eog: Sequence[str],
    stream: str | None,
    max_memory: float,
    light: str | None = None,
    segments: bool = True,
    leave_on_disk: bool = False,
    stream_lags: bool = True,
    reader_options: Mapping[str, Any] | None = None,
) -> Any:
    """Return Raw as :func:`read_raw` does, or the Epochs of an epoched file.

    Without ``segments``, BrainVision's segments stay a recording with breaks. With
    ``leave_on_disk``, a large recording is not loaded if it can be read in blocks.
    """
    options = dict(reader_options or {})
    _require_recording(path, options)
    own_format = _own_format(path, options)
    hints: dict[str, Any] = {
        "sfreq": sfreq,
        "ch_names": ch_names,
        "unit": unit,
        "signals": [channel for channel in (stim_channel, light) if channel],
        "max_memory": max_memory,
    }
    if own_format == "xdf":
        data = read_xdf(path, stream=stream, stream_lags=stream_lags, **hints)
    elif own_format == "text":
        data = read_text(path, **hints)[0]
    else:
        data = _open_file(path, stim_channel, options)
        if segments and not (events or stim_channel or light):
            with explain_read_errors():
                data = segments_as_epochs(data, path, max_memory)
    epoched = isinstance(data, mne.BaseEpochs)
    if epoched and (events or stim_channel):
        raise ValueError("An epoched file has its events; name them with --event.")
    n_times = 2 * len(data.events) * len(data.times) if epoched else data.n_times
    size = len(data.ch_names) * float(n_times)
    large = leave_on_disk and size > LARGE_RECORDING and not (epoched or data.preload)
    if not (on_disk := large and not unit and _reads_in_blocks(path)):
        check_memory(2 * size, max_memory)
    with explain_read_errors():
        if not epoched:
            mark_pauses(data)
        if on_disk:
            data.get_data(start=n_times - 1)  # which fails if the file is cut short
        else:
            data.load_data()
        correct_edf_units(data, path)
        sidecar_events = None if epoched else apply_sidecars(data, path)
    if stim_channel:
        (stim_channel,) = find_channels([stim_channel], data.ch_names)
        set_types(data, {stim_channel: "stim"})
    if not own_format:
        _check_rate_and_rename(data, sfreq, ch_names)
    # A table's columns have had their roles from their names and values together.
    assign_roles(data, eeg, eog, data.ch_names if own_format else ch_names or ())
    if unit or own_format or path.suffix.lower() in _UNSURE_UNITS:
        check_unit(data, None if own_format else unit)
    if not epoched:
        # A light sensor on a trigger input supplies the events only if the file has
        # no others.
        sensor = find_channels(filter(None, [light]), data.ch_names)
        ports = [name for name in sensor if data.get_channel_types([name]) == ["stim"]]
        set_types(data, dict.fromkeys(ports, "misc"))
        _annotate_events(data, path, stim_channel, events, sidecar_events)
        if ports and not event_names(data):
            set_types(data, dict.fromkeys(ports, "stim"))
            add_triggers(data)
        note_pauses(data)
    return data


def _reads_in_blocks(path: Path) -> bool:
    """Tell whether any part of a file can be read quickly, and exactly."""
    ending = path.suffix.lower()
    if ending in (".edf", ".bdf"):
        return can_read_in_blocks(path)
    return ending in (".fif", ".vhdr", ".set")


def _require_recording(path: Path, options: Mapping[str, Any]) -> None:
    """Raise if there is no recording; a reader that is named may take any folder."""
    if not (path.is_dir() and "reader" in options):
        require_file(path)


def _own_format(path: Path, options: Mapping[str, Any]) -> str | None:
    """Return "xdf" or "text", or None for a file that MNE reads."""
    name = path.name.lower()
    found = None
    if name.endswith(_XDF_SUFFIXES):
        found = "xdf"
    elif "reader" not in options and is_text_table(path):
        found = "text"
    if options and (found or name.endswith((".edf", ".bdf"))):
        raise ValueError(
            "Text, XDF, EDF and BDF files take no --reader-option (reader_options in "
            "Python). Leave it out."
        )
    return found


def _open_file(path: Path, stim_channel: str | None, options: Mapping[str, Any]) -> Any:
    """Open a file with one of MNE's readers; load the samples only if it must."""
    name, reader = path.name.lower(), choose_reader(path, options)
    with explain_read_errors(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "|".join(_HARMLESS_WARNINGS))
        if name.endswith((".edf", ".bdf")):
            return open_edf(path, stim_channel)
        if name.endswith(".set") and not options:
            return open_eeglab(path)
        if name.endswith(".vhdr"):
            check_brainvision_header(path)
            if has_text_samples(path) and not options:
                return open_text_samples(path)
        if name.endswith(FIF_SUFFIXES):
            if fif_kind(path) == "epochs":
                return mne.read_epochs(path, proj=False, preload=False)
            reader = reader or "fif"  # MNE would import all its readers to choose
        return open_with_mne(path, reader, options)


@contextmanager
def explain_read_errors() -> Iterator[None]:
    """Turn an error of MNE's readers into a ValueError that says what to check."""
    try:
        yield
    except (ImportError, MemoryError, PermissionError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split()) or type(error).__name__
        raise ValueError(
            f"It cannot be read as a recording ({cause}). Check that it is whole, and "
            "FIF, EDF, BDF, GDF, BrainVision, EEGLAB, XDF or a text table. Another of "
            "MNE's formats may need --reader-option (reader_options in Python)."
        ) from error


def _check_rate_and_rename(
    data: Any, sfreq: float | None, names: Sequence[str] | None
) -> None:
    """Check ``sfreq`` against the file's own rate, and rename its EEG channels."""
    if sfreq is not None and not np.isclose(sfreq, data.info["sfreq"], rtol=1e-3):
        raise ValueError(
            f"The file gives its rate as {data.info['sfreq']:g} Hz, not {sfreq:g}. "
            "Leave out --sfreq (sfreq in Python)."
        )
    if not names:
        return
    old = [data.ch_names[i] for i in mne.pick_types(data.info, eeg=True, exclude=())]
    if isinstance(names, str) or not len(set(names)) == len(names) <= len(old):
        raise ValueError(
            f"--ch-names (ch_names in Python) must list different names, for at most "
            f"the file's {len(old)} EEG channels: {old}."
        )
    # As in a table, other channels count only if there are more names than electrodes.
    for roles in (ELECTRODE_ROLES, (*ELECTRODE_ROLES, "aux")):
        electrodes = [name for name in old if role_from_name(name) in roles]
        if len(electrodes) >= len(names):
            break
    else:
        electrodes = old
    renamed = dict(zip(electrodes, names, strict=False))
    rest = [name for name in old if name not in renamed]
    set_types(
        data,
        {
            name: "misc"
            for name in rest
            if role_from_name(name) not in ("trigger", "label")
        },
    )
    rows = {new: data.ch_names.index(name) for name, new in renamed.items()}
    # A recording may be on disk, so only what starts constant is read to its end.
    first = {"stop": 4096} if isinstance(data, mne.io.BaseRaw) else {}
    flat = [new for new in rows if is_constant(data.get_data([rows[new]], **first))]
    if constant := [new for new in flat if is_constant(data.get_data([rows[new]]))]:
        warn("named_channels_constant", channels=constant)
    # Rename a remaining channel whose name the user has given to another one.
    displaced = {name: f"{name} (file)" for name in rest if name in names}
    data.rename_channels(renamed | displaced)


def _annotate_events(
    raw: mne.io.BaseRaw,
    path: Path,
    stim_channel: str | None,
    events: Path | None,
    sidecar: mne.Annotations | None,
) -> None:
    """Annotate the events from the source that takes precedence."""
    paused = is_discontinuous(path)
    if sidecar is not None and paused and event_names(raw):
        note("own_events_preferred")
        sidecar = None
    if paused and (events or sidecar is not None):
        warn("onsets_may_include_pauses")
    if sidecar is not None:
        drop_events(raw)
        raw.annotations.append(
            sidecar.onset, sidecar.duration, sidecar.description, sidecar.ch_names
        )
        mark_pauses(raw)
    if events or stim_channel:
        drop_events(raw)
    if events:
        add_events(raw, read_events_file(events, raw))
        note("events_from_file", file=events.name)
        return
    add_triggers(raw, stim_channel)
    if (beside := events_file_of(path)).is_file():
        own = set(event_names(raw))
        if new := [one for one in read_events_file(beside, raw) if one[1] not in own]:
            add_events(raw, new)
            note("events_from_file", file=beside.name)
