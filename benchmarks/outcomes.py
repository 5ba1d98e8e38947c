"""Whether an answer is right, doubted, unanswered or confidently wrong."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import mne_vepqc as vq
from mne_vepqc._remarks import collect_notes, collect_warnings
from mne_vepqc.report.remarks import WORDINGS

RIGHT, DOUBTED, UNANSWERED, WRONG = "right", "doubted", "unanswered", "wrong"
#: In standard errors: the end of a 95% interval, and an error that is no bad luck. An
#: honest interval is that far off in 0.3% of cases.
Z_MISSED, Z_WRONG = 1.96, 3.0
#: Grave remarks that are about something other than the value that is judged.
BESIDE_THE_POINT = {"peak_missing", "library_warning"}


@dataclass(frozen=True)
class Answer:
    """A value with its 95% interval, beside a reference with its standard error."""

    quantity: str
    value: float
    interval: tuple[float, float]
    reference: float
    reference_error: float
    #: The codes of the remarks that came with the value.
    codes: tuple[str, ...] = ()
    #: A wider interval than this is a doubt in itself, but no excuse for a wrong value.
    #: A value without an interval is judged as if it had one of this width.
    widest: float = np.inf

    @property
    def warnings(self) -> list[str]:
        """The remarks that tell a reader not to rely on the value."""
        return [
            code
            for code in dict.fromkeys(self.codes)
            if WORDINGS[code].gravity >= vq.Gravity.WARNING
            and code not in BESIDE_THE_POINT
        ]

    @property
    def doubts(self) -> list[str]:
        """The warnings, and an interval that is too wide or missing."""
        low, high = self.interval
        return self.warnings + ([] if high - low <= self.widest else ["wide interval"])

    @property
    def z(self) -> float:
        """The error, in standard errors of the value and the reference together."""
        reach = self.interval[int(self.reference > self.value)] - self.value
        reach = self.widest / 2 if np.isnan(reach) else reach
        error = np.hypot(reach / Z_MISSED, self.reference_error)
        return abs(self.value - self.reference) / max(error, 1e-300)

    @property
    def outcome(self) -> str:
        """One of the four outcomes."""
        if np.isnan(self.value):
            return UNANSWERED
        if self.z > Z_WRONG and not self.warnings:
            return WRONG
        return DOUBTED if self.doubts else RIGHT

    @property
    def missed(self) -> bool:
        """Whether an interval that came without a warning misses the reference."""
        return bool(self.z > Z_MISSED and not self.warnings)


def share_missed(answers: Iterable[Answer]) -> float:
    """Return the share of the intervals that miss. A detection has none to count."""
    missed = [one.missed for one in answers if one.quantity != "detected"]
    return float(np.mean(missed)) if missed else 0.0


def is_refusal(error: Exception) -> bool:
    """Tell whether the package raised an error on purpose, and did not crash."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    is_ours = Path(frame.filename).is_relative_to(Path(vq.__file__).parent)
    return is_ours and (frame.line or "").startswith("raise")


def false_alarm(p_value: float, codes: Iterable[str] = ()) -> Answer:
    """Judge a test of data without a response: it misses at 0.05, and errs at 0.003."""
    z = stats.norm.isf(max(p_value, 1e-300) / 2)
    return Answer("z of no response", z, (z, z), 0.0, 1.0, tuple(codes))


def detection(detected: bool) -> Answer:
    """Judge a test of data with a response: not to find it is no answer."""
    return Answer("detected", 1.0 if detected else np.nan, (1.0, 1.0), 1.0, 0.0)


@contextmanager
def remark_codes() -> Iterator[list[str]]:
    """Yield a list that, after the block, holds the codes of its notes and warnings."""
    codes: list[str] = []
    with collect_warnings() as warned, collect_notes() as noted:
        yield codes
    for remark in (*warned, *noted):
        cause = remark.values.get("cause")
        codes += [remark.code, cause["code"]] if cause else [remark.code]


class Measure(NamedTuple):
    """A public function under test."""

    #: Takes a draw of a source, and a function that lays the nuisance over a response.
    #: The first answer is the main one. There is none if the measure does not apply.
    answers: Callable[[Any, Callable[[Any], Any]], list[Answer]]
    #: The default number of draws from each source, fewer for a slow function.
    draws: int


class Family(NamedTuple):
    """The tables of one kind of response."""

    #: Each takes the draw's number and a generator; None if its file is missing.
    sources: Mapping[str, Callable[[int, np.random.Generator], Any]]
    #: Each takes a response and a generator, and may raise `NotApplicableError`.
    nuisances: Mapping[str, Callable[[Any, np.random.Generator], Any]]
    measures: Mapping[str, Measure]


class NotApplicableError(Exception):
    """The nuisance does not go with this source, such as blinks with averages."""
