"""What a stimulus implies: the band, the sweep and the named peaks.

The command's help lists the names, so this module imports neither NumPy nor MNE.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from numbers import Integral, Real
from typing import Any


@dataclass(frozen=True)
class Peak:
    """A named deflection of a :class:`Protocol`.

    Parameters
    ----------
    name : str
        Letters and digits, such as ``"P100"``. Its columns start with it, in
        lower case.
    sign : 1 | -1
        Whether it points up or down.
    window : tuple of float
        Where it may lie, in seconds. Make it wide enough for delayed responses:
        no time in it is preferred to another.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> vq.Peak("P1", +1, (0.15, 0.35))
    Peak(name='P1', sign=1, window=(0.15, 0.35))
    """

    name: str
    sign: int
    window: tuple[float, float]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not re.fullmatch(r"[^\W_]+", self.name):
            raise ValueError(
                f"A peak's name must be letters and digits, such as 'P100'; got "
                f"{self.name!r}."
            )
        if self.sign not in (1, -1):
            raise ValueError(
                f"The sign of {self.name} must be 1 (up) or -1 (down), got "
                f"{self.sign!r}."
            )
        window = _span(self.window, f"The window of {self.name}", "seconds")
        object.__setattr__(self, "sign", int(self.sign))
        object.__setattr__(self, "window", window)


@dataclass(frozen=True, repr=False)
class Protocol:
    """How the response to one kind of stimulus is filtered, cut and measured.

    Every ``protocol`` argument takes one of these, or the name of a built-in one:
    ``"reversal"``, ``"onset"``, ``"flash"`` or ``"perg"``.

    Parameters
    ----------
    name : str
        For reports.
    band : tuple of float
        The pass band in Hz. A lower edge of zero means no high-pass.
    sweep : tuple of float
        The start and end of a trial, in seconds.
    peaks : sequence of Peak
        In the order in which they occur.
    main : str
        The peak whose time is the response's latency. By default the first one
        that points up, else the first.
    amplitudes : sequence of (str, str)
        Pairs of peaks of opposite sign, the earlier first, to measure between.
        The first pair is the main amplitude. By default all such neighbours,
        starting with the pair that ends at the main peak. A protocol without any
        measures its main peak from the foot of its rise.
    standalone : bool
        Whether the other peaks are reported when the main one is missing.
    form : sequence of (float, float, float)
        The response's usual shape, where it is known, as Gaussians: each one's lag
        from the main peak and its deviation, in seconds, and its height, which is
        one for the main peak. The fit starts from it. By default it starts from a
        family of shapes.
    min_sweeps : int
        The sweeps that each run of an examination should keep. This and the next
        two change no measurement: an examination lists where it falls short of them.
    min_sfreq : float | None
        The lowest sampling rate, in Hz. None is five times the band's upper edge.
    stimulus_rate : float | None
        The stimuli a second. Over a fifth more is a shortfall. None allows any.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> peaks = [vq.Peak("N1", -1, (0.08, 0.25)), vq.Peak("P1", +1, (0.15, 0.35))]
    >>> infant = vq.Protocol("infant", band=(1, 30), sweep=(-0.1, 0.8), peaks=peaks)
    >>> infant
    <Protocol 'infant': N1, P1; 1-30 Hz; -100 to 800 ms>
    >>> infant.main, infant.amplitudes
    ('P1', (('N1', 'P1'),))
    >>> vq.Protocol.from_dict(infant.to_dict()) == infant
    True
    """

    name: str
    band: tuple[float, float]
    sweep: tuple[float, float]
    peaks: Sequence[Peak]
    main: str = ""
    amplitudes: Sequence[tuple[str, str]] = ()
    standalone: bool = False
    form: Sequence[tuple[float, float, float]] = ()
    min_sweeps: int = 50
    min_sfreq: float | None = None
    stimulus_rate: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise ValueError(f"A protocol's name must be text, got {self.name!r}.")
        self._set("band", _span(self.band, "band", "Hz"))
        self._set("sweep", _span(self.sweep, "sweep", "seconds"))
        if self.band[0] < 0:
            raise ValueError(f"band cannot start below 0 Hz, got {self.band!r}.")
        self._check_peaks()
        first = max(self.peaks, key=lambda peak: peak.sign)
        self._set("main", self.peak(self.main or first.name).name)
        self._check_amplitudes()
        self._check_form()
        self._check_requirements()

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _check_peaks(self) -> None:
        peaks = tuple(self.peaks) if isinstance(self.peaks, list | tuple) else ()
        if not peaks or not all(isinstance(peak, Peak) for peak in peaks):
            raise TypeError(
                "peaks must be a list such as [Peak('P1', +1, (0.08, 0.2))], got "
                f"{self.peaks!r}."
            )
        self._set("peaks", peaks)
        if len({peak.name.lower() for peak in peaks}) < len(peaks):
            raise ValueError("Two peaks have the same name. Give each its own.")
        for peak in peaks:
            if peak.window[0] < self.sweep[0] or peak.window[1] > self.sweep[1]:
                raise ValueError(
                    f"The window of {peak.name}, {peak.window}, lies outside the "
                    f"sweep, {self.sweep}. Give both in seconds."
                )
        for early, late in pairwise(peaks):
            if late.window[1] <= early.window[0]:
                raise ValueError(
                    f"The window of {late.name} ends before that of {early.name} "
                    "starts. List the peaks in the order in which they occur."
                )

    def _check_amplitudes(self) -> None:
        pairs = [tuple(pair) for pair in self.amplitudes] or sorted(
            ((a.name, b.name) for a, b in pairwise(self.peaks) if a.sign != b.sign),
            key=lambda pair: (pair[1] != self.main, pair[0] != self.main),
        )
        for pair in pairs:
            ends = [self.peak(name) for name in pair] if len(pair) == 2 else []
            if (
                not ends
                or ends[0].sign == ends[1].sign
                or self.peaks.index(ends[0]) > self.peaks.index(ends[1])
            ):
                raise ValueError(
                    "amplitudes must list pairs of peaks of opposite sign, the "
                    f"earlier first, such as [('N75', 'P100')]; got {pair!r}."
                )
        self._set("amplitudes", tuple(dict.fromkeys(pairs)))

    def _check_form(self) -> None:
        try:
            form = tuple((float(a), float(b), float(c)) for a, b, c in self.form)
        except (TypeError, ValueError):
            form = ((0.0, 0.0, 0.0),)
        sound = all(abs(a) < 1 and 0 < b < 1 and math.isfinite(c) for a, b, c in form)
        if form and not (sound and any(abs(a) < b and c > 0 for a, b, c in form)):
            raise ValueError(
                "form must list (lag, deviation, height) in seconds, with the main "
                f"peak among them, such as (0, 0.01, 1); got {self.form!r}."
            )
        self._set("form", form)

    def _check_requirements(self) -> None:
        if not isinstance(self.min_sweeps, Integral) or self.min_sweeps < 1:
            raise ValueError(
                f"min_sweeps must be a whole number from 1, got {self.min_sweeps!r}."
            )
        self._set("min_sweeps", int(self.min_sweeps))
        for name in ("min_sfreq", "stimulus_rate"):
            if (rate := getattr(self, name)) is None:
                continue
            if not isinstance(rate, Real) or not 0 < float(rate) < math.inf:
                raise ValueError(f"{name} must be a rate in Hz or None, got {rate!r}.")
            self._set(name, float(rate))

    def __repr__(self) -> str:
        names = ", ".join(peak.name for peak in self.peaks)
        return (
            f"<Protocol {self.name!r}: {names}; {self.band[0]:g}-{self.band[1]:g} Hz; "
            f"{self.sweep[0] * 1e3:g} to {self.sweep[1] * 1e3:g} ms>"
        )

    @property
    def main_peak(self) -> Peak:
        """The peak that ``main`` names."""
        return self.peak(self.main)

    def peak(self, name: str) -> Peak:
        """Return the peak of that name."""
        for peak in self.peaks:
            if peak.name == name:
                return peak
        raise ValueError(
            f"The protocol {self.name!r} has no peak {name!r}; choose from "
            f"{[peak.name for peak in self.peaks]}."
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the protocol as plain JSON data."""
        return {
            "name": self.name,
            "band": list(self.band),
            "sweep": list(self.sweep),
            "peaks": [asdict(p) | {"window": list(p.window)} for p in self.peaks],
            "main": self.main,
            "amplitudes": [list(pair) for pair in self.amplitudes],
            "standalone": bool(self.standalone),
            "form": [list(part) for part in self.form],
            "min_sweeps": self.min_sweeps,
            "min_sfreq": self.min_sfreq,
            "stimulus_rate": self.stimulus_rate,
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Protocol:
        """Make a protocol from what :meth:`to_dict` gives."""
        try:
            return cls(**{**data, "peaks": [Peak(**peak) for peak in data["peaks"]]})
        except (KeyError, TypeError) as error:
            raise ValueError(
                "A protocol needs a name, a band, a sweep and peaks, each peak with a "
                f"name, a sign and a window ({error})."
            ) from None


def _span(value: Any, what: str, unit: str) -> tuple[float, float]:
    try:
        low, high = (float(edge) for edge in value)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise ValueError(f"{what} must be two rising numbers in {unit}, got {value!r}.")
    return low, high


#: At two reversals a second, sweeps of half a second lie back to back.
_REVERSAL = Protocol(
    "reversal",
    band=(1.0, 100.0),
    sweep=(-0.1, 0.4),
    peaks=(
        Peak("N75", -1, (0.03, 0.19)),
        Peak("P100", +1, (0.07, 0.21)),
        Peak("N135", -1, (0.09, 0.3)),
    ),
    stimulus_rate=2.0,
)
_ONSET = Protocol(
    "onset",
    band=(1.0, 100.0),
    sweep=(-0.1, 0.4),
    peaks=(
        Peak("C1", +1, (0.05, 0.13)),
        Peak("C2", -1, (0.07, 0.2)),
        Peak("C3", +1, (0.1, 0.26)),
    ),
    main="C2",
    standalone=True,
    stimulus_rate=1.67,
)
_FLASH = Protocol(
    "flash",
    band=(1.0, 100.0),
    sweep=(-0.1, 0.4),
    peaks=(Peak("N2", -1, (0.05, 0.18)), Peak("P2", +1, (0.08, 0.21))),
    stimulus_rate=1.0,
)
_PERG = Protocol(
    "perg",
    band=(1.0, 100.0),
    sweep=(-0.02, 0.2),
    peaks=(
        Peak("N35", -1, (0.01, 0.06)),
        Peak("P50", +1, (0.035, 0.085)),
        Peak("N95", -1, (0.065, 0.15)),
    ),
    form=((-0.02, 0.007, -0.3), (0.0, 0.01, 1.0), (0.05, 0.02, -0.8)),
    min_sweeps=100,
    min_sfreq=1000.0,
    stimulus_rate=4.0,
)
#: The built-in protocols, by name.
PROTOCOLS = {one.name: one for one in (_REVERSAL, _ONSET, _FLASH, _PERG)}


def as_protocol(value: str | Protocol) -> Protocol:
    """Return a protocol as it is, or the built-in one of that name."""
    if isinstance(value, Protocol):
        return value
    if isinstance(value, str) and value.lower() in PROTOCOLS:
        return PROTOCOLS[value.lower()]
    raise (ValueError if isinstance(value, str) else TypeError)(
        f"protocol must be one of {list(PROTOCOLS)} or a Protocol, got {value!r}."
    )
