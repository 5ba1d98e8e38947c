"""Remarks on time zero, the reference, filters and hum."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any

from ..._remarks import Remark
from ..._units import MS, UV
from ._wording import NOTE, WARNING, Wording, fill

#: One run's number, or ``[low, high]`` over several runs; see :func:`merge_notes`.
Figure = float | list[float]
#: How the figures that may become ranges are printed, without their units.
_FORMATS: dict[str, Callable[[float], str]] = {
    "freq": lambda freq: f"{freq:.1f}",
    "amplitude": lambda size: f"{size * UV:.{0 if size * UV > 10 else 1}f}",
    "lag": lambda lag: f"{lag * MS:.1f}",
    "jitter": lambda jitter: f"{jitter * MS:.1f}",
    "drift": lambda drift: f"{drift * MS:+z.1f}",
}


def _ends(figure: Figure) -> list[float]:
    """Return the two ends of a range, or a single number as a list."""
    return figure if isinstance(figure, list) else [figure]


def _show(name: str, figure: Figure) -> str:
    return " to ".join(map(_FORMATS[name], _ends(figure)))


def _time_zero_light(
    sensor: str,
    lag: Figure,
    jitter: Figure,
    drift: Figure,
    n_unlit: int,
    n_stimuli: int,
) -> str:
    text = (
        f"Time zero is the light on {sensor}, which follows the marker by "
        f"{_show('lag', lag)} ms (jitter {_show('jitter', jitter)} ms, drift "
        f"{_show('drift', drift)} ms over the recording)."
    )
    if n_unlit:
        text += f" Stimuli without light: {n_unlit} of {n_stimuli}, left out."
    return text


def _light_flag(sensor: str) -> str:
    argument = f'"{sensor}"' if " " in sensor else sensor
    return f"--light {argument} counts from its edge."


def _reference_average(n_channels: int, excluded: list[str]) -> str:
    without = fill(", without {names:list}", names=excluded) if excluded else ""
    return f"Reference: the average of {n_channels} channels{without}."


def _hum_subtracted(freqs: list[Figure], amplitude: Figure, channel: str) -> str:
    lines = " and ".join(_show("freq", freq) for freq in freqs)
    return (
        f"Mains hum at {lines} Hz was subtracted: {_show('amplitude', amplitude)} µV "
        f"on {channel}, where it was largest."
    )


_EVENTS_OUTSIDE = "{n_lost} of {n_events} events lie outside the data or in BAD spans."

WORDINGS: dict[str, Wording] = {
    # Time zero
    "time_zero_marker": Wording(
        NOTE,
        "Times count from the marker, so they include any delay of the display; "
        "--light or --delay corrects for that.",
    ),
    "time_zero_of_file": Wording(
        NOTE, "Times count from the file's own zero; --delay corrects for a lag."
    ),
    "time_zero_delay": Wording(
        NOTE, "Time zero is {delay:msg} ms after the marker, as given."
    ),
    "time_zero_light": Wording(NOTE, _time_zero_light),
    # The light sensor
    "light_sensor_unused": Wording(
        NOTE, "{sensor} was not used for time zero.", advice=_light_flag
    ),
    "light_jitter_large": Wording(
        WARNING,
        "The light on {sensor} scatters by {jitter:ms.0f} ms about its events. Check "
        "that these are the events that it follows.",
    ),
    "light_is_event_source": Wording(
        WARNING,
        "The events seem to come from the trigger channel {sensor} itself, so no lag "
        "was measured. Name the marker's event if it has a channel of its own, or else "
        "the light's code as the event, without a sensor.",
    ),
    "light_often_missing": Wording(
        WARNING,
        "{fraction:.0%} of the stimuli brought no light on {sensor}. Check the sensor.",
    ),
    "light_crosstalk": Wording(
        WARNING,
        "There is crosstalk from the light sensor {sensor} into {channels:list}, of up "
        "to {amplitude:uv.1f} µV ({worst_channel}). It is locked to the stimulus, so "
        "it passes for a response. Isolate the sensor from the amplifier, or record it "
        "in a run of its own and give that delay.",
    ),
    # The reference
    "reference_channel": Wording(NOTE, "Reference: {channel}."),
    "reference_mean": Wording(NOTE, "Reference: the mean of {channels:list}."),
    "reference_average": Wording(NOTE, _reference_average),
    "reference_has_bad_channels": Wording(
        WARNING, "Bad channels in the reference spoil all the others: {channels:list}."
    ),
    "reference_is_noisy": Wording(
        WARNING,
        "Far noisier than the other channels, yet in the reference: {channels:list}. "
        "That noise is now in them all; choose another one.",
    ),
    "projectors_not_applied": Wording(
        WARNING,
        "The file's projectors were not applied. Apply them first if you want them.",
    ),
    # Filter and hum
    "low_pass_skipped": Wording(
        NOTE, "At {sfreq:g} Hz there is no room for a {h_freq:g} Hz low-pass."
    ),
    "rate_lowered": Wording(
        NOTE,
        "The epochs are kept and measured at {new_sfreq:g} Hz, since at the file's "
        "{sfreq:g} Hz they would not fit in {max_memory:g} GB.",
        advice="--max-memory raises that limit.",
    ),
    "hum_subtracted": Wording(
        NOTE, _hum_subtracted, advice="--keep-hum (remove_hum=False) leaves it in."
    ),
    # Epochs
    "few_events_outside_data": Wording(NOTE, _EVENTS_OUTSIDE),
    "many_events_outside_data": Wording(WARNING, _EVENTS_OUTSIDE),
    "condition_without_epochs": Wording(
        WARNING, "No epoch of {condition!r} is left, so it is not measured."
    ),
}


def merge_notes(remarks: Iterable[Remark]) -> list[Remark]:
    """Join the runs' notes on hum, and on the light, that differ only in figures.

    A figure that is printed differently between the runs becomes ``[low, high]``.
    Other notes are given once each.
    """
    groups: dict[Hashable, list[Remark]] = {}
    for remark in remarks:
        groups.setdefault((remark.code, _merge_key(remark)), []).append(remark)
    return [_merge(group) for group in groups.values()]


def _merge_key(remark: Remark) -> Hashable:
    """Return what notes of one code must have in common to be joined."""
    values = remark.values
    if remark.code == "hum_subtracted" and not remark.subject:
        # The nominal lines, such as 50 and 100 Hz, must be the same.
        return values["channel"], *(round(_ends(f)[0], -1) for f in values["freqs"])
    if remark.code == "time_zero_light" and not remark.subject:
        # The number of stimuli is printed only if some had no light.
        n_unlit = values["n_unlit"]
        return values["sensor"], n_unlit, values["n_stimuli"] if n_unlit else None
    return str(remark)


def _merge(group: list[Remark]) -> Remark:
    """Return the group's first remark, with ranges over the group for its figures."""
    first = group[0]
    values: dict[str, Any] = dict(first.values)
    if first.code == "hum_subtracted":
        lines = zip(*(one.values["freqs"] for one in group), strict=True)
        values["freqs"] = [_range("freq", list(line)) for line in lines]
    if first.code in ("hum_subtracted", "time_zero_light"):
        for name in _FORMATS.keys() & values.keys():
            values[name] = _range(name, [one.values[name] for one in group])
    return Remark(first.code, subject=first.subject, **values)


def _range(name: str, figures: list[Figure]) -> Figure:
    """Return the lowest and the highest figure, or one if they are printed alike."""
    numbers = [number for figure in figures for number in _ends(figure)]
    printed = {number: float(_FORMATS[name](number)) for number in numbers}
    low, high = (pick(numbers, key=printed.__getitem__) for pick in (min, max))
    return low if low == high else [low, high]
