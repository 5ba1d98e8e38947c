"""Remarks on files and their events."""

from __future__ import annotations

from ...io._cells import short_list
from ._wording import NOTE, WARNING, Wording, fill

#: What each layout of a table or stream is called, after "Read as".
LAYOUTS = {
    "plain": "a plain table",
    "brainflow": "a BrainFlow export",
    "emotiv": "an Emotiv export",
    "labchart": "a LabChart export",
    "opensignals": "an OpenSignals export",
    "mind_monitor": "a Mind Monitor export",
    "muse": "a Muse export",
    "muse_lsl": "a muse-lsl export",
    "openbci": "an OpenBCI GUI export",
    "unicorn": "a g.tec Unicorn export",
    "xdf": "the XDF stream {stream!r}",
}
_CHANNEL_ROLES = {
    "ecg": "ECG",
    "emg": "EMG",
    "eog": "EOG",
    "trigger": "trigger",
    "light": "light sensor",
}
_ANALOG_CODINGS = {
    "single": "as code 1",
    "rank": "with codes 1 to {highest_code} by height, the lowest first",
    "height": "with their heights as codes",
}
_SAMPLES_LOST = (
    "{duration:.3g} s ({fraction:.1%}) of the samples were lost, in {n_gaps} place(s). "
    "They are filled in and marked as bad."
)


def _read_as_recording(
    layout: str, stream: str, channels: list[str], units: list[str], unit_given: bool
) -> str:
    source = fill(LAYOUTS[layout], stream=stream)
    unit = short_list(units) + (", as given" if unit_given else "")
    return f"Read as {source}. EEG in {unit}: {short_list(channels)}."


def _not_eeg_by_name(roles: dict[str, str]) -> str:
    labels = {name: _CHANNEL_ROLES.get(role, name) for name, role in roles.items()}
    names = [
        name if label == name else f"{name} ({label})" for name, label in labels.items()
    ]
    listed = ", ".join(names) if len(names) <= 12 else short_list(names)
    return f"Not EEG, by their names: {listed}."


def _recording_discontinuous(n_breaks: int) -> str:
    times = "once" if n_breaks == 1 else f"{n_breaks} times"
    return (
        f"The recording is discontinuous: it breaks off {times}. No filter runs "
        "across a break, and trials that hold one are left out."
    )


def _events_from_channel(
    channel: str,
    idle_level: int = 0,
    inverted: bool = False,
    n_transient_codes: int = 0,
    holds_codes: bool = False,
    analog_coding: str = "",
    rising: bool = True,
    highest_code: int = 0,
) -> str:
    clauses = []
    if inverted:
        clauses.append(f"rests at {idle_level} and is active low, so it was inverted")
    elif idle_level:
        clauses.append(f"rests at {idle_level}, which is no event")
    if n_transient_codes:
        clauses.append(f"passes through other codes {n_transient_codes} times, ignored")
    if holds_codes:
        clauses.append("holds each code until the next, so a step down is an event")
    if analog_coding:
        edge = "rise" if rising else "fall"
        coding = fill(_ANALOG_CODINGS[analog_coding], highest_code=highest_code)
        clauses.append(
            f"is analog; its pulses are read as they {edge}, at a threshold of half "
            f"height, {coding}"
        )
    which = f", which {'; and '.join(clauses)}" if clauses else ""
    return f"Events come from the channel {channel}{which}."


def _events_from_stream(stream: str, count: int, n_outside: int) -> str:
    rest = f"; {n_outside} more have no place in the EEG's time" if n_outside else ""
    return f"{count} events come from the stream {stream!r}{rest}."


def _events_pooled(events: list[str], condition: str) -> str:
    shown = ", ".join(events[:12]) + (", ..." if len(events) > 12 else "")
    return f"The events {shown} are pooled as {condition!r}."


WORDINGS: dict[str, Wording] = {
    # Formats and tables
    "read_as_recording": Wording(NOTE, _read_as_recording),
    "text_not_utf8": Wording(
        NOTE,
        "{file} is not UTF-8, and was read as Windows-1252. If names look wrong, save "
        "it as UTF-8.",
    ),
    "annotations_not_utf8": Wording(
        NOTE, "The annotations are not UTF-8, and were read as Latin-1."
    ),
    "last_line_dropped": Wording(
        WARNING,
        "The last line of {file} is cut off or holds no data, and was left out: "
        "{line!r}.",
    ),
    "xdf_damaged": Wording(
        WARNING, "{file} is cut off or damaged. What could be read of it is used."
    ),
    "xdf_stream_left_out": Wording(NOTE, "The stream {stream!r} was left out."),
    "xdf_sensors_added": Wording(
        NOTE,
        lambda stream, channels: (
            f"From the stream {stream!r}, but not as EEG: {short_list(channels)}."
        ),
    ),
    "xdf_lag_applied": Wording(
        NOTE,
        "The stream {stream!r} states a lag of {lag:msg} ms (offset_mean), which was "
        "subtracted from its time stamps.",
    ),
    "xdf_lag_not_applied": Wording(
        NOTE,
        "The stream {stream!r} states a lag of {lag:msg} ms (offset_mean), which was "
        "not applied: the delay that you give stands for the whole lag.",
    ),
    "xdf_counts_scaled": Wording(
        NOTE,
        lambda stream, factors: (
            f"The stream {stream!r} holds counts, which were multiplied by its "
            f"scaling_factor of {short_list(f'{one:g}' for one in factors)}."
        ),
    ),
    "rows_of_other_sensors": Wording(
        NOTE, "{count} row(s) hold only other sensors or events, and are not samples."
    ),
    "bids_sidecars_read": Wording(NOTE, "BIDS sidecars: {files:list}."),
    "bids_needs_mne_bids": Wording(
        WARNING,
        "This file's BIDS sidecars were not read ({files:list}). Run pip install "
        "mne-bids.",
    ),
    "bids_outside_tree": Wording(
        WARNING,
        "This file's BIDS sidecars were not read ({files:list}). Keep it in sub-*/eeg.",
    ),
    "bids_sidecars_faulty": Wording(
        WARNING,
        "This file's BIDS sidecars were not read ({files:list}). Mend them: {error}",
    ),
    "bids_sidecars_mismatch": Wording(WARNING, "{text}"),
    # Channels and units
    "not_eeg_by_name": Wording(NOTE, _not_eeg_by_name),
    "columns_not_eeg": Wording(
        NOTE, lambda columns: f"Not EEG: {short_list(columns)}."
    ),
    "columns_mostly_empty": Wording(
        WARNING, lambda columns: f"Mostly empty, and left out: {short_list(columns)}."
    ),
    "columns_empty": Wording(
        NOTE, lambda columns: f"Empty, and left out: {short_list(columns)}."
    ),
    "constant_columns_skipped": Wording(
        NOTE, "The names skip {count} column(s) that hold only 0 or 1."
    ),
    "named_channels_constant": Wording(
        WARNING,
        "Named as EEG, but constant: {channels:list}. Unless those inputs were dead, "
        "the names are on the wrong columns; check --ch-names (ch_names in Python).",
    ),
    "channel_filters_differ": Wording(
        NOTE, "The channels state different filters; the narrowest band is reported."
    ),
    "unit_not_needed": Wording(
        NOTE, "The file gives its own unit, so {unit} was not needed."
    ),
    "unit_applied": Wording(NOTE, "The file's numbers were taken as {unit}."),
    "implausible_eeg_size": Wording(
        WARNING,
        "The EEG varies by about {size:uv.2g} µV, which is implausible; some 10 µV are "
        "usual. Check --unit (unit in Python).",
    ),
    # Sampling rate, lost samples and pauses
    "rate_from_time_stamps": Wording(
        NOTE, "The rate is {sfreq:g} Hz, from the time stamps."
    ),
    "rate_from_device": Wording(NOTE, "The rate is {sfreq:g} Hz, that of the device."),
    "time_stamps_contradict_rate": Wording(
        WARNING,
        "The time stamps give {measured:.4g} Hz, but {sfreq:g} Hz is used. Either "
        "samples were lost unseen, or latencies are off by that ratio; check --sfreq "
        "(sfreq in Python).",
    ),
    "xdf_rate_differs": Wording(
        WARNING,
        "The stream {stream!r} states {stated:g} Hz, but its time stamps give "
        "{measured:.5g} Hz, which is used. To use another rate, pass --sfreq (sfreq in "
        "Python).",
    ),
    "samples_lost": Wording(NOTE, _SAMPLES_LOST),
    "many_samples_lost": Wording(WARNING, _SAMPLES_LOST),
    "clock_jumps": Wording(
        NOTE, "The recording pauses or its clock jumps {count} time(s)."
    ),
    "recording_discontinuous": Wording(NOTE, _recording_discontinuous),
    "annotations_in_pause": Wording(
        NOTE, "Annotations made during a pause were left out: {count}."
    ),
    # Events
    "events_from_file": Wording(NOTE, "Events come from {file}."),
    "events_from_channel": Wording(NOTE, _events_from_channel),
    "events_from_column": Wording(NOTE, "Events come from the column {column}."),
    "events_from_further_column": Wording(
        NOTE, "Events from {column} are named {column}:VALUE."
    ),
    "marker_columns_redundant": Wording(
        NOTE,
        lambda columns: (
            f"Not used, as they only mark those events again: {short_list(columns)}."
        ),
    ),
    "events_from_stream": Wording(NOTE, _events_from_stream),
    "xdf_markers_outside": Wording(WARNING, _events_from_stream),
    "events_outside_data": Wording(
        WARNING, "{count} of {total} events lie outside the data."
    ),
    "csve_events_outside": Wording(
        WARNING, "{count} event(s) in {file} lie outside the recording."
    ),
    "events_without_onset": Wording(NOTE, "{count} row(s) of {file} have no onset."),
    "own_events_preferred": Wording(
        NOTE, "The file's own events were used, since only they allow for its pauses."
    ),
    "onsets_may_include_pauses": Wording(
        WARNING,
        "This file is discontinuous (EDF+D). The events' onsets were taken to count "
        "recorded time only; they are wrong if they include the pauses.",
    ),
    "events_pooled": Wording(NOTE, _events_pooled),
    "events_selected_by_field": Wording(
        NOTE, "{count} JSON markers match {condition!r}, and are pooled."
    ),
    "joined_events_split": Wording(
        NOTE, "{count} cell(s) hold several events, which were taken singly."
    ),
    "stimulus_marked_twice": Wording(
        WARNING,
        "{count} marks of {condition!r} repeat the one before, {interval:ms.0f} ms "
        "later. Each stimulus marked twice counts once, at its first mark.",
    ),
    "epochs_named_at_time_zero": Wording(
        NOTE, "Each epoch is named by its event at time zero."
    ),
    "no_event_at_time_zero": Wording(
        WARNING, "{count} epochs have several events, but none at time zero."
    ),
}
