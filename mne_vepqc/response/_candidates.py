"""Array kernels: the list of waves that may be the main peak, and their scores.

The main peak is the first wave in the window that is real and that no other real wave
dwarfs. Both are probabilities, so each wave gets the probability that it is that first
one. No score depends on a wave's time, except by the order of the waves.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr, ndtri, stdtr

from ._template import PeakEvidence
from ._waves import REACH, NoisyCurve, Wave, wave_size

# The parameters of the choice. Times are for an adult's P100, in seconds.

#: A wave is as likely real as not if the lesser of its rise and its fall has so many
#: standard errors. Each further standard error multiplies the odds by e to the second.
REAL, REAL_SLOPE = 2.9, 3.0
#: The same for the claim that the window holds a peak at all. Noise has many tries at
#: that, whereas beside a peak a fainter wave deserves to be considered.
PRESENT = 4.0
#: A wave that is too faint for that is real if the template's log odds exceed this.
TEMPLATE_ODDS = 1.3
#: A wave is dwarfed if its size is under this share of another's. Readers would differ
#: on the share, by about the second number on a log scale.
DWARFED, DWARFED_SPREAD = 0.4, 0.12
#: A wave outside the window counts with this share of its size, since the waves that
#: follow a normal main peak are often larger than it.
OUTSIDE = 0.4
#: A second wave is named, and gets its share of the interval, from this probability.
RIVAL = 0.06
#: A wave is just past the window if within this time, and is mentioned if it is so
#: many times the size of the main peak.
JUST_PAST, LARGER = 0.04, 1.5
#: The waveform looks inverted if a trough outdoes the tops around it by this factor.
INVERTED = 1.3
#: A top in this first share of its protocol's window may be the peak before, inverted.
EARLY = 0.1
#: The bar for a peak is lowered by this factor if the noise is only a guess, which
#: takes part of the response for noise. Such a peak is reported as untested.
UNTESTED = 0.7
#: How far a top may lie from its template's.
TOP_TOLERANCE = 0.02
#: A rise or fall under this share of the curve's range is not real, however clean.
_SMALLEST = 0.03


class Scored(NamedTuple):
    """A wave, with what its probability is worked out from."""

    wave: Wave
    time: float
    #: The harmonic mean of its rise and fall, which is small for a ripple on a slope.
    size: float
    #: The standard error of the size's logarithm.
    error: float
    #: The lesser of its rise and fall, in standard errors.
    z: float
    #: Its share of the template's evidence.
    match: float
    #: The times to which a fit of this wave is confined.
    span: tuple[float, float]


@dataclass(frozen=True)
class WaveList:
    """The waves of one curve in order of time, and the template's log odds for any."""

    waves: tuple[Scored, ...]
    log_odds: float
    scale: float

    def _column(self, name: str) -> np.ndarray:
        return np.array([getattr(one, name) for one in self.waves], dtype=float)

    def real(self, threshold: float = REAL) -> np.ndarray:
        """Return each wave's probability of not being noise."""
        seen = expit(REAL_SLOPE * (self._column("z") - threshold))
        matched = self._column("match") * expit(self.log_odds - TEMPLATE_ODDS)
        return 1 - (1 - seen) * (1 - matched)

    def _eligible(self, window: tuple[float, float], threshold: float) -> np.ndarray:
        """Return each wave's probability of being in the window, real and not small."""
        times, errors = self._column("time"), self._column("error")
        inside = (times >= window[0]) & (times <= window[1])
        sizes = np.log(self._column("size") * np.where(inside, 1.0, OUTSIDE))
        spread = np.sqrt(DWARFED_SPREAD**2 + errors**2 + errors[:, None] ** 2)
        dwarfs = ndtr((sizes - sizes[:, None] + np.log(DWARFED)) / spread)
        near = np.abs(times - times[:, None]) <= REACH * self.scale
        dwarfs *= self.real() * (inside | near) * (sizes > sizes[:, None])
        return inside * self.real(threshold) * (1 - dwarfs.max(axis=1, initial=0.0))

    def probabilities(self, window: tuple[float, float]) -> np.ndarray:
        """Return each wave's probability of being the main peak, if there is one."""
        eligible = self._eligible(window, REAL)
        first = eligible * np.cumprod(np.r_[1.0, 1 - eligible])[:-1]
        return first / (first.sum() or 1.0)

    def has_peak(self, window: tuple[float, float], caution: float = 1.0) -> bool:
        """Say whether the window more likely than not holds a main peak.

        ``caution`` multiplies the noise, for an estimate of it that may be too low.
        """
        waves = tuple(one._replace(z=one.z / caution) for one in self.waves)
        wary = replace(self, waves=waves, log_odds=self.log_odds / caution**2)
        return bool(wary._eligible(window, PRESENT).sum() > 0.5)

    def best(self, window: tuple[float, float], caution: float = 1.0) -> Scored | None:
        """Return the likeliest main peak, if there is one."""
        if not self.has_peak(window, caution):
            return None
        return self.waves[int(self.probabilities(window).argmax())]


def list_waves(
    noisy: NoisyCurve,
    scale: float,
    dof: float,
    evidence: PeakEvidence | None = None,
    sign: int = 1,
) -> WaveList:
    """Describe every wave that points that way; ``dof`` is that of the errors.

    The template's evidence at each delay goes to the most prominent wave around it. A
    faint peak on a steep slope makes no top, and is listed where the template has it.
    """
    curve, grid, found = sign * noisy.curve, noisy.grid, []
    waves = sorted(noisy.waves(sign), key=lambda wave: -wave.prominence)
    delays, left = np.empty(0), np.empty(0)
    if evidence is not None:
        delays, left = evidence.delays, evidence.shares.copy()
        at = noisy.index(delays[left.argmax()])
        waves.append(Wave(at, at, at, 0.0))
    if not (least := _SMALLEST * np.ptp(curve)):
        waves = []
    for wave in waves:
        time, ends = float(grid[wave.top]), [wave.left, wave.right]
        flanks = np.maximum(curve[wave.top] - curve[ends], 1e-3 * least)
        errors = np.array([noisy.error(wave.top, end) for end in ends])
        z = (flanks / errors).min() if wave.prominence > least else -np.inf
        crest = noisy.crest(wave) if wave.prominence else (time, time)
        z = -ndtri(stdtr(dof, -z))  # from Student's t to the normal deviate
        near = np.abs(delays - time) <= TOP_TOLERANCE * scale
        near |= (delays >= crest[0]) & (delays <= crest[1])
        match, held = left[near].sum(), delays[near & (left > 0.002)]
        left[near] = 0.0
        if z < 1 and match < 0.01:
            continue
        span = held.min(initial=crest[0]), held.max(initial=crest[1])
        # No size is known to be smaller than its error.
        flanks = np.maximum(flanks, errors)
        error = np.linalg.norm(errors / flanks * flanks[::-1]) / flanks.sum()
        found.append(Scored(wave, time, wave_size(flanks), error, z, match, span))
    log_odds = -np.inf if evidence is None else evidence.log_odds
    return WaveList(tuple(sorted(found, key=lambda one: one.time)), log_odds, scale)
