"""A whole examination: both eyes, their replicates, and the laboratory's limits."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._files import staged
from .._protocol import Protocol
from .._remarks import Remark, collect_notes, collect_warnings, once_each, warn
from ..response._measurement import Measurement
from ..response._search import PeakSearch
from ._against_limits import COMPARISON_COLUMNS, check_covariates, compare_to_limits
from ._apply_review import AppliedReview, Key, apply_review
from ._eyes import Pair, between_table, eye_table, measure_pairs
from ._judged import JudgedRuns
from ._limits import ReferenceLimits
from ._pipeline import EXAM, Run, choose_channels
from ._review import Review
from ._runs import check_runs, collect_runs, name_stimuli
from ._settings import MARKER, describe_settings
from ._shortfalls import find_shortfalls
from ._visits import (
    Change,
    Visit,
    change_table,
    check_date,
    check_visits,
    compare_visits,
    responses_of,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Examination:
    """What :func:`examine_eyes` found, in seconds and volts.

    Intervals are 95%, in the columns that end in ``_ci_low`` and ``_ci_high``.
    The first two tables end in the person, the date, the covariates and the settings,
    so those of many healthy people, joined, are what :class:`ReferenceLimits` learns
    from. The constructor is not public.

    Attributes
    ----------
    measures : pandas.DataFrame
        A row for each ``stimulus``, ``channel`` and ``eye``, from its pooled runs:
        the main peak's fitted ``latency`` and ``amplitude``; ``n_runs``; the
        runs' mean correlation ``replicate_r`` and ``replicate_latency_range`` (of
        the odd and even trials, if there is one run); with O1 and O2, their
        difference at that latency, ``o1_o2_amplitude``; the columns of
        :func:`measure_peaks`; and ``automatic_latency`` and ``automatic_amplitude``,
        the values without the decisions of those in ``reviewed_by``.
    between_eyes : pandas.DataFrame
        A row for each ``stimulus`` and ``channel``: ``latency_difference`` (right
        minus left), ``amplitude_ratio`` (right over left), with O1 and O2 the
        ``side_correlation`` of the eyes' O1 - O2, and the ``reason`` for a NaN or a
        doubt, with its ``reason_codes``. What :func:`measure_delay` gives for the two
        follows as ``waveform_delay``, ``waveform_gain``, ``waveform_correlation``,
        ``waveform_reason`` and ``waveform_reason_codes``.
    against_limits : pandas.DataFrame
        A row for each ``measure`` and ``eye`` that has limits: the ``value``,
        whether it is ``outside``, and the columns of
        :meth:`ReferenceLimits.to_data_frame`.
    changes : pandas.DataFrame
        With earlier visits, a row for each of them and each ``stimulus``, ``channel``
        and ``eye``: ``latency_change`` (now minus then), ``amplitude_change_ratio``
        (now over then), their limits and whether either is ``outside``, the
        ``waveform_delay`` and ``waveform_gain`` since then, and the ``reason``.
    shortfalls : list of str
        Where the recording falls short of the protocol.
    warnings, notes : list of str
        What is doubtful, and what was chosen for you.
    remarks : list of Remark
        Those three lists, as codes with values.
    protocol : Protocol
    person : str
    date : str
        As in ``"2026-03-31"``; empty if it is unknown.
    covariates, settings : dict

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> exam = vq.examine_eyes(left=vq.simulate_vep(random_state=0))
    >>> exam.shortfalls[0]
    'Not recorded: right eye.'
    >>> exam.save("sheet.pdf")
    """

    measures: pd.DataFrame
    between_eyes: pd.DataFrame
    against_limits: pd.DataFrame
    changes: pd.DataFrame
    protocol: Protocol
    person: str
    date: str
    covariates: dict[str, float | str]
    settings: dict[str, str]
    _shortfalls: list[Remark]
    _warnings: list[Remark]
    _notes: list[Remark]
    _pairs: list[Pair]
    _runs: list[Run]
    _coverage: float
    _review: AppliedReview
    _changes: list[Change]

    @property
    def remarks(self) -> list[Remark]:
        """The warnings, shortfalls and notes, as codes with values."""
        return [*self._warnings, *self._shortfalls, *self._notes, *self._review.notes]

    @property
    def shortfalls(self) -> list[str]:
        """Where the recording falls short of the protocol."""
        return [*map(str, self._shortfalls)]

    @property
    def warnings(self) -> list[str]:
        """What is doubtful."""
        return [*map(str, self._warnings)]

    @property
    def notes(self) -> list[str]:
        """What was chosen for you, and what a reader decided."""
        from ..report._exam import notes_of  # a layer above, so it loads only now

        return [*map(str, [*notes_of(self), *self._review.notes])]

    def summary(self) -> list[str]:
        """Return the sentences at the top of the sheet."""
        from ..report._exam import headlines

        return [headline.text for headline in headlines(self)]

    def plot(self, *, show: bool = True) -> Figure:
        """Draw the sheet; see :func:`mne_vepqc.viz.plot_exam`.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
        """
        from ..report._sheet import show_sheet

        return show_sheet(self, show)

    def save(self, fname: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the sheet, as A4 pages or as a web page that needs no network.

        Parameters
        ----------
        fname : path-like
            The file, ending in ``.pdf`` or ``.html``.
        overwrite : bool
            Whether to replace a file that exists.
        """
        from ..report._sheet import write_page, write_pdf

        path = Path(fname).expanduser()
        write = {".pdf": write_pdf, ".html": write_page}.get(path.suffix.lower())
        if write is None:
            raise ValueError(f"The sheet's name must end in .pdf or .html, got {path}.")
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
        with staged(path.parent) as scratch:
            write(self, scratch / path.name)

    def _as_visit(self, name: str) -> Visit:
        responses = responses_of(self._pairs)
        return Visit(name, self.date, self.person, self.settings, responses)

    def __repr__(self) -> str:
        return f"<Examination | {' '.join(self.summary())}>"


def examine_eyes(
    left: Any = None,
    right: Any = None,
    *,
    protocol: str | Protocol = "reversal",
    picks: Any = None,
    window: tuple[float, float] | None = None,
    polarity: str | None = None,
    weighted: bool = True,
    limits: ReferenceLimits | None = None,
    person: str = "",
    age: float | None = None,
    covariates: Mapping[str, float | str] | None = None,
    settings: Mapping[str, str] | None = None,
    review: Review | None = None,
    previous: Examination | Sequence[Examination] = (),
    date: str | datetime.date | None = None,
) -> Examination:
    """Measure each eye from its pooled runs, and compare the runs and the eyes.

    An eye without a response is a result. Nothing here is a diagnosis.

    Parameters
    ----------
    left, right : Epochs | Evoked | list | dict | None
        An eye's runs: one, or a list of replicates. A run is an Evoked, Epochs, or
        a pair of Epochs and their :class:`QCLog`; without a log the default tests
        are run. Each event name is a stimulus, such as a check size, whatever it
        says of the eye: ``"left/large"`` goes with ``"right/large"``. A dict gives
        the runs by the stimulus's name. None is an eye that was not recorded.
    protocol : str | Protocol
        The peaks to measure, and what the recording is held against.
    picks, window, polarity
        As for :func:`measure_peaks`.
    weighted : bool
        Weight the trials by their noise, and leave out only those that fail at the
        measured channel. False takes the mean of those that pass at every channel.
    limits : ReferenceLimits | None
        Your laboratory's limits, for the columns of this function's tables or of
        the command's.
    person : str
        Who was examined, for the sheet and the tables.
    age : float | None
        In the unit of the limits' ``age``.
    covariates : mapping | None
        Any others that the limits need, or that later ones may.
    settings : mapping of str to str | None
        What the data do not say of how they were recorded, for the sheet. Give
        ``{"time_zero": "light sensor"}`` if the events were moved to the light.
    review : Review | None
        A reader's decisions, which replace the automatic ones.
    previous : Examination | sequence of Examination
        This person's earlier visits, to draw and to compare each eye with.
    date : str | datetime.date | None
        The day of this visit, as in ``"2026-03-31"``. None is the recording's.

    Returns
    -------
    exam : Examination

    Raises
    ------
    ValueError
        If the runs differ in channels, rate or sweep, or one is there twice.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> def runs(latency, *seeds):
    ...     options = {"latency": latency, "noise": 3e-6}
    ...     return [vq.simulate_vep(**options, random_state=seed) for seed in seeds]
    >>> exam = vq.examine_eyes(runs(0.100, 0, 1), runs(0.125, 2, 3))
    >>> print(f"{exam.between_eyes.latency_difference[0] * 1e3:.0f} ms")
    25 ms
    """
    earlier = [previous] if isinstance(previous, Examination) else list(previous)
    if not all(isinstance(one, Examination) for one in earlier):
        raise TypeError("previous takes what examine_eyes returned for earlier visits.")
    judged = prepare_runs(
        [*collect_runs("left", left), *collect_runs("right", right)],
        EXAM.search(protocol, window, polarity, bool(weighted)),
        settings or {},
        picks=picks,
        limits=limits,
        person=str(person),
        date=date and check_date(date),
        previous=[one._as_visit(f"no. {k}") for k, one in enumerate(earlier, 1)],
        covariates=({} if age is None else {"age": age}) | dict(covariates or {}),
    )
    exam = examine(judged, review)
    for doubt in exam._warnings:
        warn(doubt)
    return exam


#: What an EDF file gives for a date that is unknown or was removed.
_NO_DATE = datetime.date(1985, 1, 1)


def recording_dates(runs: Sequence[Run]) -> list[str]:
    """Return the days on which runs were recorded, in order, as far as they say."""
    starts = {run.data.info["meas_date"] for run in runs} - {None}
    return sorted(day.isoformat() for day in {s.date() for s in starts} - {_NO_DATE})


def prepare_runs(
    runs: Sequence[Run], search: PeakSearch, settings: Mapping[str, str], **fields: Any
) -> JudgedRuns:
    """Check runs whose eyes are known, and name their stimuli.

    ``fields`` are further ones of the result.
    """
    if not runs:
        raise ValueError("There is nothing to examine. Pass left, right or both.")
    if (limits := fields.get("limits")) is not None:
        check_covariates(limits, fields.get("covariates", {}))
    used = describe_settings(runs[0].data.info, search, runs[0].log is None)
    with collect_warnings() as doubts, collect_notes() as notes:
        runs = name_stimuli(check_runs(runs))
    return JudgedRuns(
        runs=runs,
        search=search,
        settings=used | {name: str(value) for name, value in settings.items()},
        notes=notes,
        warnings=doubts,
        date=fields.pop("date", "") or next(iter(recording_dates(runs)), ""),
        **fields,
    )


def examine(judged: JudgedRuns, review: Review | None = None) -> Examination:
    """Examine runs as a reader decided. Warnings are returned, not raised."""
    search, limits, used = judged.search, judged.limits, dict(judged.settings)
    covariates = dict(judged.covariates)

    def measure(
        runs: Sequence[Run],
    ) -> tuple[tuple[Sequence[Run], list[Pair]], dict[Key, Measurement]]:
        pairs = measure_pairs(runs, choose_channels(runs, judged.picks, EXAM), search)
        return (runs, pairs), {
            Key(name, pair.stimulus, pair.channel): eye.pooled
            for pair in pairs
            for name, eye in pair.eyes.items()
        }

    today = Visit("", judged.date, judged.person, used, {})
    check_visits(today, judged.previous)
    with collect_warnings() as doubts, collect_notes() as notes:
        (runs, pairs), applied = apply_review(
            review, judged.runs, judged.origin, measure
        )
        tables = [eye_table(pairs, applied), between_table(pairs)]
        if taken := sorted({*covariates, *used} & {"person", *tables[0], *tables[1]}):
            raise ValueError(f"{taken} name columns of the results. Use other names.")
        last = {"person": judged.person, "date": judged.date, **covariates, **used}
        tables = [table.assign(**last) for table in tables]
        against = pd.DataFrame(columns=COMPARISON_COLUMNS)
        if limits is not None:
            against = compare_to_limits(limits, tables, covariates)
        today = replace(today, responses=responses_of(pairs))
        changes = compare_visits(today, judged.previous, limits, covariates | used)
    return Examination(
        changes=change_table(changes, judged.date).assign(**last),
        date=judged.date,
        _changes=changes,
        measures=tables[0],
        between_eyes=tables[1],
        against_limits=against,
        _shortfalls=find_shortfalls(
            pairs, runs, search.protocol, used.get("time_zero", MARKER)
        ),
        _warnings=once_each([*judged.warnings, *doubts, *applied.warnings]),
        _notes=once_each([*judged.notes, *notes]),
        protocol=search.protocol,
        person=judged.person,
        covariates=covariates,
        settings=used,
        _pairs=pairs,
        _runs=list(runs),
        _coverage=0.95 if limits is None else limits.coverage,
        _review=applied,
    )
