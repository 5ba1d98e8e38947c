"""The settings that must agree before two measurements can be compared."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .._protocol import PROTOCOLS, Protocol
from .._units import MS
from ..preprocessing._reference import reference_of
from ..response._search import PeakSearch

#: The columns in which a table says how it was measured.
SETTINGS = ("protocol", "band", "reference", "time_zero", "averaging")
#: The time zero of a recording whose display lag is unknown.
MARKER = "marker"


def describe_settings(
    info: Any, search: PeakSearch, averaged: bool, time_zero: str = MARKER
) -> dict[str, str]:
    """Return each setting's value; ``averaged`` says that the file held averages.

    Limits store these values and compare them, so they must not be reworded.
    """
    protocol, (start, stop) = search.protocol, search.window
    name = protocol.name
    if not _measures_as_built_in(protocol) or "window" in search.stated:
        name += f", {protocol.main} in {start * MS:g}-{stop * MS:g} ms"
    if search.sign != protocol.main_peak.sign:
        name += ", inverted"
    channels, average = reference_of(info)
    values = (
        name,
        describe_band(info),
        "average" if average else ", ".join(channels) or "as recorded",
        time_zero,
        "as stored" if averaged else "weighted" if search.weighted else "plain",
    )
    return dict(zip(SETTINGS, values, strict=True))


def _measures_as_built_in(protocol: Protocol) -> bool:
    """Tell whether it is a built-in one, but for what it asks of the recording."""
    usual = PROTOCOLS.get(protocol.name)
    return usual is not None and usual == replace(
        protocol,
        min_sweeps=usual.min_sweeps,
        min_sfreq=usual.min_sfreq,
        stimulus_rate=usual.stimulus_rate,
    )


def states_band(info: Any) -> bool:
    """Tell whether the data say that they were filtered."""
    return bool(info["highpass"] or info["lowpass"] < 0.499 * info["sfreq"])


def describe_band(info: Any) -> str:
    """Return the pass band, as far as the data state one."""
    low, high = info["highpass"], info["lowpass"]
    if high < 0.499 * info["sfreq"]:
        return f"{low:.3g}-{high:.4g} Hz"
    return f"above {low:.3g} Hz" if low else "not stated"


def describe_time_zero(light: bool, delay: float | None) -> str:
    """Return the time zero that a light sensor or a fixed delay gives."""
    if light:
        return "light sensor"
    return MARKER if delay is None else f"{MARKER} {delay * MS:+g} ms"
