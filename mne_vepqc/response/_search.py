"""What to look for: a protocol, with the caller's window, polarity and weighting."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._protocol import Protocol, as_protocol
from .._remarks import note
from ..rejection._log import QCLog
from ._template import Shape, gaussian_shape

#: Where the P100 is sought without a protocol, in seconds.
WINDOW = (0.07, 0.2)
_SIGNS = {"positive": 1.0, "negative": -1.0}
#: Durations throughout this package suit a window that is centred here, in seconds.
_USUAL_MIDDLE = 0.14


class ExpectedPeak(NamedTuple):
    """A peak to find. Its ``sign`` is relative to the main peak's."""

    #: Empty for the trough between two named peaks that point the same way.
    name: str
    sign: int
    window: tuple[float, float]


@dataclass(frozen=True)
class PeakSearch:
    """The peaks to find, and how trials are averaged. Make it with :meth:`resolve`."""

    protocol: Protocol
    #: Where the main peak is sought.
    window: tuple[float, float]
    #: The main peak's sign in the data.
    sign: float
    #: Whether trials are weighted by the inverse of their noise.
    weighted: bool
    #: Which of "protocol", "window" and "polarity" the user stated.
    stated: frozenset[str]
    #: The window that was asked for, if it ran past the sweep.
    unclipped: tuple[float, float] | None = None

    @classmethod
    def resolve(
        cls,
        protocol: str | Protocol | None = None,
        window: Any = None,
        polarity: str | None = None,
        weighted: bool | QCLog = False,
    ) -> PeakSearch:
        """Check the arguments of a public function, and fill in their defaults."""
        given = {"protocol": protocol, "window": window, "polarity": polarity}
        chosen = as_protocol("reversal" if protocol is None else protocol)
        if not (polarity is None or (isinstance(polarity, str) and polarity in _SIGNS)):
            raise ValueError(
                f"polarity must be one of {list(_SIGNS)}, got {polarity!r}."
            )
        if not isinstance(weighted, bool | np.bool_ | QCLog):
            raise TypeError(
                f"weighted must be True, False or a QCLog, got {weighted!r}."
            )
        if window is None:
            window = WINDOW if protocol is None else chosen.main_peak.window
        try:
            start, stop = (float(edge) for edge in window)
        except (TypeError, ValueError):
            raise ValueError(
                f"window must be (start, stop) in seconds, got {window!r}."
            ) from None
        return cls(
            chosen,
            (start, stop),
            float(chosen.main_peak.sign) if polarity is None else _SIGNS[polarity],
            isinstance(weighted, QCLog) or bool(weighted),
            frozenset(name for name, value in given.items() if value is not None),
        )

    def within(self, times: np.ndarray, sfreq: float) -> PeakSearch:
        """Return the search with its window clipped to a sweep."""
        window = check_window(self.window, times, sfreq)
        clipped = _runs_past(self.window, times, sfreq)
        unclipped = self.unclipped or (self.window if clipped else None)
        return replace(self, window=window, unclipped=unclipped)

    @property
    def _uses_protocol_window(self) -> bool:
        return "protocol" in self.stated and "window" not in self.stated

    @property
    def polarity(self) -> str:
        """The main peak's sign, as the public functions take it."""
        return "positive" if self.sign > 0 else "negative"

    @property
    def scale(self) -> float:
        """How many times slower than an adult's P100 the waves are.

        Later responses are broader, but less than in proportion.
        """
        middle = sum(self.protocol.main_peak.window) / 2
        return float(np.sqrt(max(middle, 0.005) / _USUAL_MIDDLE))

    @cached_property
    def peaks(self) -> tuple[ExpectedPeak, ...]:
        """The peaks in order, of alternating sign. Windows move with the main one."""
        main = self.protocol.main_peak
        shift = np.subtract(self.unclipped or self.window, main.window)
        shift *= not self._uses_protocol_window
        peaks: list[ExpectedPeak] = []
        for peak in self.protocol.peaks:
            start, stop = (
                self.window if peak is main else (peak.window + shift).tolist()
            )
            sign = peak.sign * main.sign
            if peaks and peaks[-1].sign == sign:
                peaks.append(ExpectedPeak("", -sign, (peaks[-1].window[0], stop)))
            elif not peaks and not self.protocol.amplitudes:
                peaks.append(ExpectedPeak("", -sign, (start - 0.1 * self.scale, stop)))
            peaks.append(ExpectedPeak(peak.name, sign, (start, stop)))
        return tuple(peaks)

    @property
    def duration(self) -> float:
        """How long the response may last; a wider window does not lengthen it."""
        lists = self.protocol.peaks, self.peaks
        return min(max(peak.window[1] for peak in peaks) for peaks in lists)

    @property
    def main(self) -> int:
        """The main peak's index in ``peaks``."""
        return [peak.name for peak in self.peaks].index(self.protocol.main)

    @property
    def shape(self) -> Shape | None:
        """The protocol's own template, if it has one."""
        form = tuple(self.protocol.form)
        return gaussian_shape(form) if form else None

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The indices in ``peaks`` of each amplitude's ends; the main one's first."""
        names = [peak.name for peak in self.peaks]
        named = [(names.index(a), names.index(b)) for a, b in self.protocol.amplitudes]
        return named or [(self.main - 1, self.main)]

    def column(self, *places: int) -> str:
        """Name the column of one peak's time, or of the amplitude between two."""
        names = [self.peaks[place].name.lower() for place in places]
        kind = "latency" if len(places) == 1 else "amplitude"
        return "_".join([*filter(None, names), kind])

    @property
    def columns(self) -> list[str]:
        """The table's columns for the peaks' times and amplitudes."""
        times = [self.column(at) for at, peak in enumerate(self.peaks) if peak.name]
        return times + [self.column(*pair) for pair in self.pairs]


def _runs_past(window: tuple[float, float], times: np.ndarray, sfreq: float) -> bool:
    return bool(window[0] < times[0] - 1 / sfreq or window[1] > times[-1] + 1 / sfreq)


def check_window(
    window: tuple[float, float], times: np.ndarray, sfreq: float
) -> tuple[float, float]:
    """Return the part of the window in the epoch, with a note if more is cut off."""
    if not window[1] - window[0] >= 2 / sfreq:
        raise ValueError(
            f"window={window!r} must run forwards, over at least three samples."
        )
    start, stop = float(max(window[0], times[0])), float(min(window[1], times[-1]))
    if not _runs_past(window, times, sfreq):
        return start, stop
    if stop - start < 2 / sfreq:
        raise ValueError(
            f"The window, {window[0]:g} to {window[1]:g} s, lies outside the epoch, "
            f"{times[0]:.3f} to {times[-1]:.3f} s. Give the window in seconds, "
            "move it, choose another protocol, or cut longer epochs."
        )
    note("window_past_sweep", asked=window, start=start, stop=stop)
    return start, stop
