"""One recording's ``mne.Report``."""

from __future__ import annotations

import platform
from collections.abc import Mapping
from html import escape
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd

from .. import __version__
from .._protocol import Protocol
from .._remarks import collect_notes, collect_warnings, warn
from ..exam._apply_review import Key
from ..exam._conditions import MeasuredRecording, measure_recording, runs_of_epochs
from ..exam._judged import JudgedRuns
from ..exam._pipeline import RUN
from ..exam._review import Review
from ..rejection._log import QCLog
from ..rejection._quality_control import run_qc
from ..response._measurement import Measurement
from ..viz._rejection import plot_log, plot_rejected, plot_stages, plot_statistics
from ..viz._response import plot_halves, plot_measurements, plot_single_trials
from ..viz._style import fix_margins
from ._html import (
    RESEARCH_ONLY,
    Items,
    fill_report,
    html_list,
    html_settings,
    html_table,
)
from ._machine import machine_cells
from ._rejection import describe_overlap, failure_table
from ._sentences import (
    NONE,
    cell_of,
    describe_fitting,
    describe_recording,
    is_also_fitted,
    label_of,
    name_of,
    review_cells,
)

if TYPE_CHECKING:
    from ..preprocessing._timing import Timing


def make_report(
    epochs: mne.BaseEpochs,
    log: QCLog | None = None,
    *,
    report: mne.Report | None = None,
    title: str = "VEP",
    picks: Any = None,
    window: tuple[float, float] | None = None,
    polarity: str | None = None,
    weighted: bool | None = None,
    protocol: str | Protocol | None = None,
    review: Review | None = None,
) -> mne.Report:
    """Report the response and every rejection: summary, figures, tables, versions.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials before any was dropped.
    log : QCLog | None
        The verdicts on them, such as ``run_qc(epochs, raw).log``. None runs
        :func:`run_qc`.
    report : mne.Report | None
        A report to add the sections to. None makes a new one.
    title : str
        The title of a new report; in an existing one, it opens the sections' names.
    picks, window, polarity
        As for :func:`measure_peaks`. Without ``picks`` or an occipital channel the
        response is not measured, and the summary says so.
    weighted : bool | None
        Measure the weighted average rather than the mean of the kept trials. None
        does so if there is a protocol.
    protocol : str | Protocol | None
        As for :func:`measure_peaks`.
    review : Review | None
        A reader's decisions, which replace the automatic ones.

    Returns
    -------
    report : mne.Report
        Its ``save`` method writes one HTML file that needs no network.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> report = vq.make_report(vq.simulate_vep(artifacts=7, random_state=0))
    >>> path = report.save("report.html", open_browser=False)
    """
    with collect_notes() as notes, collect_warnings() as doubts:
        if log is None:
            log = run_qc(epochs).log
        search = RUN.search(protocol, window, polarity, weighted)
        runs = runs_of_epochs(epochs, log)
    judged = JudgedRuns(
        runs=runs, search=search, picks=picks, notes=notes, warnings=doubts
    )
    result = measure_recording(judged, review)
    for doubt in result.warnings:
        warn(doubt)
    return add_sections(report, title, result, recording_sections(result, {}))


def recording_sections(
    result: MeasuredRecording, settings: Mapping[str, Any], timing: Timing | None = None
) -> dict[str, Items]:
    """Return the sections that need all of the recording's channels."""
    return {
        "Time zero": _timing_items(timing),
        "Rejection": _rejection_items(result),
        "Provenance": _provenance_items(result, settings),
    }


def add_sections(
    report: mne.Report | None,
    title: str,
    result: MeasuredRecording,
    others: Mapping[str, Items],
) -> mne.Report:
    """Add the results and further sections to a report, or to a new one."""
    sections: dict[str, Items] = {
        "Summary": [("Result", _summary(result))],
        "Response": _response_items(result),
    }
    return fill_report(report, title, sections | dict(others))


def _summary(result: MeasuredRecording) -> str:
    text = html_list(describe_recording(result))
    text += html_list(result.review.notes, "Review")
    text += html_list(result.warnings, "Warnings")
    # The light sensor has a section of its own.
    if notes := [one for one in result.notes if one.code != "time_zero_light"]:
        text += f'<div class="text-muted small"><p>Notes</p>{html_list(notes)}</div>'
    return text + RESEARCH_ONLY


def _response_items(result: MeasuredRecording) -> Items:
    if not (measurements := result.measurements):
        return
    yield "Average", fix_margins(plot_measurements(measurements))
    yield "Measures", _measures(result)
    for name, plot in (
        ("Reproducibility", plot_halves),
        ("Single trials", plot_single_trials),
    ):
        if (figure := plot(measurements)) is not None:
            yield name, fix_margins(figure)


def _measures(result: MeasuredRecording) -> str:
    """Return a column for each average, with its measures in words and units."""
    protocol, columns = result.search.protocol, {}
    for (condition, channel), measurement in result.measurements.items():
        cells = {"Response": _verdict(measurement)}
        for measure, estimate in measurement.estimates().items():
            if not is_also_fitted(measure, protocol):
                cell = cell_of(measure, estimate)
                cells[label_of(measure, protocol)] = f"{cell.text} {cell.detail}"
        r = measurement.row()["split_half_r"]
        cells["Agreement of the halves"] = NONE if np.isnan(r) else f"r = {r:.2f}"
        counted = (
            measurement.trials.nave != len(measurement.trials.data)
            or not measurement.n_trials
        )
        cells["Trials"] = str(measurement.n_trials) if counted else "not stated"
        for run in (run for run in result.runs if run.condition == condition):
            for label, cell in machine_cells(run.machine_markers(channel)).items():
                cells[label] = f"{cell.text} {cell.detail}"
        cells |= review_cells(result.review, Key("", condition, channel), protocol)
        columns[name_of(condition, channel)] = cells
    tested = any(measurement.tested for measurement in result.measurements.values())
    legend = "In brackets: 95% intervals. " * tested + escape(
        describe_fitting(protocol)
    )
    return f"{html_table(pd.DataFrame(columns))}<p><small>{legend}</small></p>"


def _verdict(measurement: Measurement) -> str:
    if measurement.withheld or not measurement.tested:
        return "withheld" if measurement.withheld else "not tested"
    verdict = "detected" if measurement.detected else "not detected"
    return f"{verdict} (p = {measurement.p_value:.2g})"


def _timing_items(timing: Timing | None) -> Items:
    if timing is not None:
        from ..viz._timing import plot_timing

        yield "Lag of the light", f"<p>{escape(timing.describe())}</p>"
        yield "Light sensor", plot_timing(timing, show=False)


def _rejection_items(result: MeasuredRecording) -> Items:
    epochs, log = result.runs[0].data, result.log
    if log is None:
        return
    yield "Verdicts", fix_margins(plot_log(log, show=False))
    text = f"<p>{describe_overlap(log)}</p>"
    if silent := escape(", ".join(log.non_responsive_channels)):
        text += (
            f"<p>Sound channels without a response: {silent}. That is usual far from "
            "the visual cortex, and costs no trial.</p>"
        )
    yield "Trials by test", html_table(failure_table(log)) + text
    if log.bad_epochs.any():
        yield "Rejected traces", fix_margins(plot_rejected(epochs, log, show=False))
    # A weighted average does not lose whole trials, so this would be another waveform.
    if log.bad_epochs.any() and not result.search.weighted:
        figure = plot_stages(epochs, log, result.channels or None, show=False)
        yield "Average after each stage", fix_margins(figure)
    yield "Statistics and limits", fix_margins(plot_statistics(log, show=False))
    if len(rows := log.to_data_frame()):
        label = "<summary>Every failure, with its value and limit in SI units</summary>"
        yield "Findings", f"<details>{label}{html_table(rows, index=False)}</details>"


def _provenance_items(result: MeasuredRecording, settings: Mapping[str, Any]) -> Items:
    tests = {} if result.log is None else result.log.params
    first = next(iter(result.measurements.values()), None)
    search = result.search if first is None else first.trials.search
    measuring = {
        "window": search.window,
        "polarity": search.polarity,
        "weighted": search.weighted,
        "protocol": search.protocol if "protocol" in search.stated else None,
        "picks": result.channels,
    }
    parameters = {
        **settings,
        **{f"tests: {key}": value for key, value in tests.items()},
        **{f"measures: {key}": value for key, value in measuring.items()},
    }
    versions = {"mne-vepqc": __version__, "Python": platform.python_version()}
    versions |= {
        name: version(name) for name in ("mne", "numpy", "scipy", "scikit-learn")
    }
    yield "Parameters", html_settings(parameters)
    yield "Versions", html_settings(versions)
