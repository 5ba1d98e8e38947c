"""Channels: their types from their names, and whether their amplitudes can be EEG."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import mne
import numpy as np

from .._remarks import note, warn
from ._cells import parse_unit_option

#: MNE's channel type, the role, and a pattern for a word (without digits) in the names
#: of such channels. The patterns include the signal types of EDF+.
_ROLE_PATTERNS = (
    ("ecg", "ecg", r"(ecg|ekg|mcg)([lr]|i+|av[lrf]|v)?|heart"),
    ("emg", "emg", r"[lr]?emg\w*|chin"),
    ("eog", "eog", r"[hvlr]{0,2}eog\w*|[hv]eo[lru]?|loc|roc"),
    ("stim", "trigger", r"trig\w*|trg|status|mark(er)?s?|mkr|events?|sti|ttl|sync"),
    ("misc", "light", r"phot\w*|light\w*|diode|opto\w*|lux|ldr|flash|strobe"),
    (
        "misc",
        "other",
        r"stim\w*|resp\w*|temp(erature)?|s[ap]o|pleth?|ppg|pulse|gsr|eda|sound|audio|"
        r"mic(rophone)?|acc(el\w*)?[xyz]?|gyro\w*|dir|dc|counter|battery",
    ),
)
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


def channel_role(name: str) -> tuple[str, str] | None:
    """Return the type and the role that a name implies; None if it may be EEG."""
    if name in ("Erg1", "Erg2"):  # BioSemi's ergometer inputs, and no ERG
        return "misc", "other"
    words = [word.rstrip("0123456789") for word in _words(name)]
    # "Oz flash" and "Flash VEP" are EEG named after the stimulus, not light sensors.
    response = "vep" in words or re.fullmatch(r"p?o[z\d]", electrode(name))
    # "Left EOG", "Eye HEOG" and "L-EOG" name their role second, and "Cz-EOG" does not.
    if "-" in name and not re.match(r"(?i)([lrhv]|left|right)-", name):
        words = words[:1]
    for kind, role, pattern in _ROLE_PATTERNS:
        if any(re.fullmatch(pattern, word) for word in words):
            return None if response and kind == "misc" else (kind, role)
    return None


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


def assign_roles(data: Any, eeg: Iterable[str], eog: Iterable[str]) -> None:
    """Set channel types from the names, in place; ``eeg`` and ``eog`` overrule."""
    eeg, eog = find_channels(eeg, data.ch_names), find_channels(eog, data.ch_names)
    types, retyped = {}, {}
    for name, kind in zip(data.ch_names, data.get_channel_types(), strict=True):
        role = channel_role(name)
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
    lag = max(1, min(round(0.1 * data.info["sfreq"]), len(data.times) // 2))
    sizes = np.zeros(len(rows))
    for index, row in enumerate(rows):
        trace = data.get_data([row])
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
