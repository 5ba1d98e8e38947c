"""What to look for: a protocol, with the caller's window, polarity and weighting."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._protocol import Protocol, as_protocol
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
        """Return the search with its window checked against a sweep.

        A protocol's own window is cut to a short sweep, if most of it is left.
        """
        start, stop = max(self.window[0], times[0]), min(self.window[1], times[-1])
        cut = self._uses_protocol_window and stop - start > 0.75 * np.ptp(self.window)
        window = check_window((start, stop) if cut else self.window, times, sfreq)
        return replace(self, window=window)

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
        shift = np.subtract(self.window, main.window) * (not self._uses_protocol_window)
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


def check_window(
    window: tuple[float, float], times: np.ndarray, sfreq: float
) -> tuple[float, float]:
    """Return the window, if it lies in the epoch to within a sample."""
    start, stop = window
    if start < times[0] - 1 / sfreq or stop > times[-1] + 1 / sfreq:
        raise ValueError(
            f"The window, {start:g} to {stop:g} s, lies outside the epoch, "
            f"{times[0]:.3f} to {times[-1]:.3f} s. Give the window in seconds, "
            "narrow it, choose another protocol, or cut longer epochs."
        )
    if not stop - start >= 2 / sfreq:
        raise ValueError(
            f"window={window!r} must run forwards, over at least three samples."
        )
    return float(max(start, times[0])), float(min(stop, times[-1]))
