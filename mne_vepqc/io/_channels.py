"""Channels: their types from their names, and whether their amplitudes can be EEG."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import mne
import numpy as np

from .._remarks import note, warn
from ._cells import parse_unit_option
from ._memory import LARGE_RECORDING

#: The roles that a name gives, in every format: the role, MNE's channel type, and a
#: pattern for whole words of the name. The first that matches counts. They include the
#: signal types of EDF+.
_ROLES = (
    ("valid", "misc", r"^valid(ation)?( indicator)?$"),
    (
        "status",
        "misc",
        r"bat|batt|battery|quality|[ce]q|hsi|impedance|imp|other|not used|interpolated"
        r"|duration|epoch|trial|block|run|session|subject|rssi|head ?band ?on|dt|^fw"
        r"|^pow|delta time|(marker|event) (index|date|time|timestamp)",
    ),
    (
        "time",
        "misc",
        r"^(t|secs?|seconds|ms|msec|milliseconds|millis|ts|latency|date)$"
        r"|times?|time ?stamps?|datetime|zeit|temps|tiempo|tempo|tijd|clock",
    ),
    (
        "counter",
        "misc",
        r"^(n|nr|no|#|idx|row|frame|samples?|unnamed 0)$|counter|cnt|count|index|packet"
        r"|package|sequence|seq|sample (n|no|nr|num|number|id)",
    ),
    ("ecg", "ecg", r"(ecg|ekg|mcg)([lr]|i+|av[lrf]|v)?|heart(?! rate)"),
    ("emg", "emg", r"[lr]?emg\w*|chin"),
    ("eog", "eog", r"[hvlr]{0,2}eog\w*|[hv]eo[lru]?|loc|roc"),
    (
        "trigger",
        "stim",
        r"trig\w*|trg|status|mark(er)?s?(?! type)|mkr|events?|sti|ttl|sync",
    ),
    ("light", "misc", r"phot\w*|light\w*|diode|opto\w*|lux|ldr"),
    (
        "label",
        "stim",
        r"stim|stimulus|annotations?|labels?|class|condition|code|elements|marker type"
        r"|^(comment|note)s?$",
    ),
    ("aux", "misc", r"aux"),
    (
        "sensor",
        "misc",
        r"acc([xyz]|el[a-z]*)?|gyro?[a-z]*|mag[xyz]?|magnetometer|^[ag][xyz]$|^mot|analog"
        r"|digital|resp|temp(erature)?|heart rate|s[ap]o|pleth?|ppg|gsr|eda|drl ?ref"
        r"|mic(rophone)?",
    ),
    # These words also head columns of event codes, and traces of averages.
    ("flash", "misc", r"flash|strobe"),
    ("signal", "misc", r"stim\w*|resp\w*|pulse|sound|audio|dir|dc"),
)
_TYPES = {role: kind for role, kind, _ in _ROLES}
#: What a recorder writes beside its signals. No average is any of these, so its name
#: ("Run 1") is not tested for them, and neither is a name that the user gave.
_BOOKKEEPING = ("valid", "status", "time", "counter", "label", "aux")
#: The roles of channels that are recorded with electrodes; None is EEG.
ELECTRODE_ROLES = (None, "ecg", "emg", "eog")
#: The median change of real EEG over 0.1 s lies within this range, in volts. A value
#: outside it points to a wrong unit.
_PLAUSIBLE_CHANGE = (1e-7, 2e-3)


def electrodes(name: str) -> tuple[str, str]:
    """Return the active electrode and the reference of "EEG Oz-Ref" or "O1.."."""
    active, reference, *_ = [*_words(name), "", ""]
    return active, reference


def electrode(name: str) -> str:
    """Return the active electrode alone."""
    return electrodes(name)[0]


def heading_words(name: str) -> str:
    """Return a name as lower-case words: "MarkerValue2" is "marker value 2"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|[^\w#]|_", " ", name)
    return " ".join(spaced.lower().split())


@lru_cache(maxsize=1024)
def role_from_name(name: str) -> str | None:
    """Return the role in ``_ROLES`` that a name gives; None if it may be EEG."""
    if name in ("Erg1", "Erg2"):  # BioSemi's ergometer inputs, and no ERG
        return "signal"
    # "Oz flash" and "Flash VEP" are EEG named after the stimulus, not light sensors.
    response = "vep" in heading_words(name).split() or re.fullmatch(
        r"p?o[z\d]", electrode(name)
    )
    whole = active = re.sub(r"(?i)^\W*(eeg|pol\b)", "", name)
    # "Left EOG", "Eye HEOG" and "L-EOG" name their role second, and "Cz-EOG" does not.
    if re.match(r"(?i)\W*[a-z]{1,3}(z|\d+)h? *-", whole):
        active = whole.partition("-")[0]
    for role, _, pattern in _ROLES:
        text = whole if role == "status" else active
        # Capitals may start words, as in "AccX", or not, as in "SpO2".
        spellings = {heading_words(text), heading_words(text.lower())}
        if any(re.search(rf"(?<!\S)({pattern})(?!\S)", one) for one in spellings):
            names_stimulus = role in ("light", "label", "sensor", "flash", "signal")
            return None if response and names_stimulus else role
    return None


def channel_role(name: str) -> tuple[str, str] | None:
    """Return MNE's type and the role to report; None if the channel may be EEG."""
    if (role := role_from_name(name)) is None:
        return None
    if _TYPES[role] == "misc":
        return "misc", "light" if role in ("light", "flash") else "other"
    return _TYPES[role], "trigger" if role == "label" else role


def light_sensors(ch_names: Iterable[str]) -> list[str]:
    """Return the channels that are named as light sensors."""
    return [name for name in ch_names if channel_role(name) == ("misc", "light")]


def find_channels(wanted: Iterable[str], ch_names: Sequence[str]) -> list[str]:
    """Return the channels of these names; "Fz" also finds the only "EEG FZ-Ref"."""
    found, unknown = [], []
    for name in wanted:
        alike = [one for one in ch_names if electrode(one) == name.lower()]
        if name in ch_names or len(alike) == 1:
            found.append(name if name in ch_names else alike[0])
        else:
            unknown.append(name)
    if unknown:
        raise ValueError(
            f"There is no channel {unknown}. The recording has {list(ch_names)}."
        )
    return list(dict.fromkeys(found))


def assign_roles(
    data: Any, eeg: Iterable[str], eog: Iterable[str], settled: Sequence[str] = ()
) -> None:
    """Set channel types from the names, in place; ``eeg`` and ``eog`` overrule.

    The channels in ``settled`` are known to be signals, whatever their names.
    """
    settled = data.ch_names if isinstance(data, mne.Evoked) else settled
    eeg, eog = find_channels(eeg, data.ch_names), find_channels(eog, data.ch_names)
    types, retyped = {}, {}
    for name, kind in zip(data.ch_names, data.get_channel_types(), strict=True):
        role = channel_role(name)
        if name in settled and role_from_name(name) in _BOOKKEEPING:
            role = None
        if name in eog:
            types[name] = "eog"
        elif name in eeg:
            types[name] = "eeg" if kind == "misc" else kind
        elif kind == "eeg" and role:
            types[name] = role[0]
            retyped[name] = role[1]
    set_types(data, types)
    if retyped:
        note("not_eeg_by_name", roles=retyped)


def set_types(data: Any, types: dict[str, str]) -> None:
    """Change channel types in place, also of channels that are in a projector."""
    now = dict(zip(data.ch_names, data.get_channel_types(), strict=True))
    types = {name: kind for name, kind in types.items() if now[name] != kind}
    # MNE refuses to change the type of a channel in a projector, and to delete a
    # projector that was applied. So take the projectors out for a moment.
    projectors = list(data.info["projs"])
    data.info["projs"].clear()
    data.set_channel_types(types, on_unit_change="ignore", verbose="error")
    data.info["projs"].extend(projectors)


def typical_changes(data: Any, rows: np.ndarray) -> np.ndarray:
    """Return each channel's median absolute change over 0.1 s.

    It is zero for a channel that is mostly flat. Offsets and drift add little to it,
    and mains hum of 50 or 60 Hz cancels.
    """
    continuous = isinstance(data, mne.io.BaseRaw)
    n_times = data.n_times if continuous else len(data.times)
    lag = max(1, min(round(0.1 * data.info["sfreq"]), n_times // 2))
    sizes = np.zeros(len(rows))
    pieces = None
    if continuous and n_times > 1000 * lag and len(rows):
        # Of a long recording, which may be on disk, fifty pieces are enough.
        long = data.n_times * len(data.ch_names) > LARGE_RECORDING
        starts = np.linspace(0, data.n_times - 20 * lag, 50 * long).astype(int)
        pieces = [data.get_data(rows, a, a + 20 * lag) for a in starts]
    for index, row in enumerate(rows):
        trace = np.array([x[index] for x in pieces]) if pieces else data.get_data([row])
        changes = np.abs(trace[..., lag::7] - trace[..., :-lag:7])
        sizes[index] = (
            np.median(np.nan_to_num(changes, posinf=0.0)) if changes.size else 0
        )
    return sizes


def check_unit(data: Any, unit: str | None) -> None:
    """Warn of implausible amplitudes, after rescaling them in place by ``unit``.

    ``unit`` is ignored if the amplitudes are plausible without it.
    """
    factor = 1.0 if unit is None else parse_unit_option(unit)
    sizes = typical_changes(data, mne.pick_types(data.info, eeg=True, exclude=()))
    if not sizes.any():
        return
    size, (low, high) = np.median(sizes[sizes > 0]), _PLAUSIBLE_CHANGE
    if unit is not None and low < size < high:
        note("unit_not_needed", unit=unit)
    elif unit is not None:
        kinds = dict.fromkeys(("eeg", "eog", "ecg", "emg"), True)
        rows = mne.pick_types(data.info, **kinds, exclude=())
        data.apply_function(lambda x: x * factor, rows, channel_wise=False)
        note("unit_applied", unit=unit)
        size *= factor
    if not low < size < high:
        warn("implausible_eeg_size", size=size)


def _words(name: str) -> list[str]:
    """Split a name, without the prefix that amplifiers give to every channel."""
    return re.findall(r"[a-z0-9]+", re.sub(r"^\W*(eeg|pol\b)", "", name.lower()))
