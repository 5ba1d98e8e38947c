"""The grounds for a second look at one recording of a cohort."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._remarks import Gravity, Remark, about
from ..response._measurement import Measurement
from ._conditions import MeasuredRecording
from ._examination import Examination
from ._pipeline import main_set_by_reader

#: A recording is doubtful if it keeps less than this share of its trials.
_FEW_KEPT = 0.7


class Doubt(NamedTuple):
    """Remarks on one measurement, or else one remark on the whole recording."""

    gravity: Gravity
    remarks: Sequence[Remark]
    #: The measurement's condition and channel.
    where: tuple[str, str] | None = None


def find_doubts(result: MeasuredRecording) -> list[Doubt]:
    """Return the doubts about each measurement, and then those about the whole."""
    log = result.log
    doubts = [
        Doubt(gravity, remarks, where)
        for where, measurement in result.measurements.items()
        for gravity, remarks in _doubts_about(measurement, log is not None)
    ]
    general = [] if result.measurements else [Remark("not_measured")]
    if log is not None:
        if (kept := int((~log.bad_epochs).sum())) < _FEW_KEPT * len(log):
            general.append(Remark("few_trials_kept", kept=kept, total=len(log)))
        if log.bad_channels:
            general.append(Remark("faulty_channels", channels=list(log.bad_channels)))
    return doubts + [Doubt(one.gravity, [one]) for one in (*general, *result.warnings)]


def find_exam_doubts(exam: Examination) -> list[Doubt]:
    """Return the doubts about an examination. A value outside the limits is none."""
    doubts = []
    for pair in exam._pairs:
        for name, eye in pair.eyes.items():
            has_trials = not eye.pooled.trials.nave
            doubts += [
                Doubt(gravity, about(f"{name} eye", remarks))
                for gravity, remarks in _doubts_about(eye.pooled, has_trials)
            ]
        between = ("runs_disagree", "delays_differ")
        doubts += [Doubt(r.gravity, [r]) for r in pair.remarks if r.code in between]
    return doubts + [Doubt(one.gravity, [one]) for one in exam._warnings]


def _doubts_about(
    measurement: Measurement, has_trials: bool
) -> Iterator[tuple[Gravity, list[Remark]]]:
    """Yield the gravest doubt, if any. A stored average need not have an interval."""
    if main_set_by_reader(measurement):
        return
    remarks = [one for one in measurement.remarks if one.gravity > Gravity.NOTE]
    if np.isnan(measurement.latency.value):
        yield Gravity.MISSING, remarks
    elif has_trials and measurement.is_uncertain:
        yield Gravity.UNRELIABLE, [Remark("latency_uncertain"), *remarks]
    elif has_trials and remarks:
        yield max(one.gravity for one in remarks), remarks
