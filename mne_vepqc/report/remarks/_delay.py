"""Remarks on the delay between two responses."""

from __future__ import annotations

from math import isnan
from typing import TYPE_CHECKING

from ._wording import MISSING, UNRELIABLE, Wording, fill

if TYPE_CHECKING:
    from ...response._delay import Delay

WORDINGS: dict[str, Wording] = {
    "no_shared_response": Wording(MISSING, "the two waveforms share no response"),
    "responses_inverted": Wording(
        MISSING, "one waveform is upside down against the other"
    ),
    "inversion_possible": Wording(
        UNRELIABLE, "one waveform may be upside down against the other"
    ),
    "shapes_unlike": Wording(
        UNRELIABLE, "the waveforms are too unlike for one delay to describe them"
    ),
    "other_delay_possible": Wording(
        UNRELIABLE, "a delay of {delay:ms.0f} ms fits nearly as well"
    ),
}


def describe(found: Delay) -> str:
    """Return a delay and its gain in one line."""
    if isnan(found.delay):
        return f"none; {found.reason}"
    text = "{delay:ms+.1f} ms, gain {gain:.2f}"
    if not isnan(found.delay_ci[0]):
        text = (
            "{delay:ms+.1f} ms ({delay_ci[0]:ms+.1f} to {delay_ci[1]:ms+.1f}), "
            "gain {gain:.2f} ({gain_ci[0]:.2f} to {gain_ci[1]:.2f})"
        )
    return "; ".join(filter(None, [fill(text, **vars(found)), found.reason]))
