"""The sentences, the tables and the report of ``mne-vepqc ssvep``.

The figures are imported only when a report is built, since they load pyplot.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any

import mne
import numpy as np
import pandas as pd

from .. import __version__
from .._units import DEGREES, MICROVOLTS, OTHER_UNITS, channel_unit
from ..ssvep._measure import clearest_channel, summarize_responses
from ..ssvep._statistics import LOCKED
from ..ssvep.decoding._evaluation import N_FOLDS, Decoding

#: Matches the columns that the report shows; the CSV file has all of them.
_REPORT_COLUMNS = "^(cond|freq|harm|amplitude|phase(_deg)?$|snr$|p_|test|n_)"


def describe_recording(
    epochs: mne.BaseEpochs,
    channels: Sequence[str],
    table: pd.DataFrame | None,
    decoding: Decoding | None,
) -> list[str]:
    """Return the lines that the command prints."""
    lines = [
        f"Channels: {', '.join(channels)}",
        f"Window: {epochs.tmin:g} to {epochs.tmax:g} s",
    ]
    if table is not None:
        lines += describe_measures(table)
    if decoding is not None:
        lines += describe_decoding(decoding)
        lines += ["Confusion matrix:", decoding.confusion.to_string()]
    return lines


def describe_measures(table: pd.DataFrame) -> list[str]:
    """Return a sentence for each condition and frequency, at the clearest channel."""
    n_channels = table["channel"].nunique()
    among = f", corrected for taking the clearest of {n_channels} channels"
    rows = summarize_responses(table)
    mixed = rows.loc[rows["fundamental_found"], "test"].nunique() > 1
    return [
        *map(_describe_response, rows.itertuples()),
        f"Intervals are 95%. Each p joins the harmonics{among * (n_channels > 1)}."
        + mixed * " To compare the amplitudes, give them one test with --locked.",
    ]


def describe_decoding(decoding: Decoding) -> list[str]:
    """Return the accuracy and the transfer rate."""
    how = f"{N_FOLDS}-fold cross-validation" if decoding.trained else "no training"
    return [
        f"Accuracy: {decoding.accuracy:.1%} of {_trials(decoding.n_trials)} in "
        f"{len(decoding.confusion)} classes ({how})",
        f"Transfer rate: {decoding.transfer_rate:.1f} bits/min at "
        f"{decoding.seconds:g} s a selection",
    ]


def measures_table(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table in degrees and, if all channels record voltage, microvolts."""
    units = {"^phase": DEGREES}
    if not table["ch_type"].isin(OTHER_UNITS).any():
        units["^amplitude|^radius"] = MICROVOLTS
    table = table.rename(columns={"frequency": "frequency_hz"})
    for pattern, unit in units.items():
        names = table.filter(regex=pattern).columns
        table = table.assign(**{name: table[name] * unit.factor for name in names})
        table = table.rename(columns={name: name + unit.suffix for name in names})
    return table


def decoding_table(decoding: Decoding) -> pd.DataFrame:
    """Return the confusion matrix with a row for each true and decoded class."""
    return decoding.confusion.stack().rename("n_trials").reset_index()


def ssvep_report(
    title: str,
    epochs: mne.BaseEpochs,
    table: pd.DataFrame,
    decoding: Decoding | None,
    *,
    levels: Mapping[str, float] | None,
    notes: Sequence[object],
    warnings: Sequence[object],
    settings: Mapping[str, Any],
) -> mne.Report:
    """Return the report on the measures and on any decoding."""
    from ._html import RESEARCH_ONLY, fill_report, html_list, html_settings, html_table

    sentences, confusion = describe_measures(table), []
    if decoding is not None:
        sentences += describe_decoding(decoding)
        confusion = [("Confusion matrix", html_table(decoding.confusion))]
    summary = html_list(sentences)
    for heading, remarks in (("Warnings", warnings), ("Notes", notes)):
        summary += html_list([str(remark) for remark in remarks], heading)
    shown = {**settings, "mne-vepqc": __version__, "mne": mne.__version__}
    sections: dict[str, Any] = {
        "Summary": [("Result", summary + RESEARCH_ONLY)],
        "Response": _response_section(epochs, table, levels),
        "Decoding": confusion,
        "Provenance": [("Parameters", html_settings(shown))],
    }
    return fill_report(None, title, sections)


def _trials(count: int) -> str:
    return f"{count} trial{'s' * (count != 1)}"


def _describe_response(row: Any) -> str:
    """Word one row of ``summarize_responses``."""
    event = "event " * str(row.condition).isdigit()  # or it would read as a count
    where = f"{event}{row.condition}, {row.frequency:g} Hz at {row.channel}"
    if np.isnan(row.p_corrected):
        return f"{where}: there is no noise to test against."
    test = "T²circ" if row.test == LOCKED else "against neighbouring frequencies"
    p_text = "p < 0.001" if row.p_corrected < 0.001 else f"p = {row.p_corrected:.2g}"
    text = (
        f"{where}: {'a response' if row.found else 'no response found'} "
        f"({p_text}; {test}, {_trials(row.n_trials)})."
    )
    unit = channel_unit(row.ch_type)
    amplitude, low, high = (
        np.format_float_positional(unit.factor * x, 3, fractional=False, trim="-")
        for x in (row.amplitude, row.amplitude_low, row.amplitude_high)
    )
    if not row.fundamental_found:
        kind = "phase-locked " * (row.test == LOCKED)
        return f"{text} The {kind}fundamental is below {high} {unit.symbol}."
    text += f" Amplitude {amplitude} {unit.symbol} ({low} to {high})"
    if np.isnan(row.phase):
        return f"{text}; the trials are not phase-locked."
    phase, upper = DEGREES.factor * row.phase, DEGREES.factor * row.phase_high
    return f"{text}, phase {phase:.0f}° ± {upper - phase:.0f}°."


def _response_section(
    epochs: mne.BaseEpochs, table: pd.DataFrame, levels: Mapping[str, float] | None
) -> Iterator[tuple[str, Any]]:
    """Yield the titled figures and the table, for the clearest channel."""
    from ..viz._ssvep import plot_condition_spectra, plot_level_response, plot_phase
    from ._html import html_table

    channel = clearest_channel(table)
    rows = table[table["channel"] == channel]
    fundamentals = rows[(rows["harmonic"] == 1) & (rows["n_trials"] > 0)]
    if fundamentals["phase"].notna().any():
        yield "Amplitude and phase", plot_phase(rows, show=False)
    if levels or len(fundamentals) > 1:
        xlabel = "Stimulus level" if levels else "Condition"
        measured = fundamentals["condition"]
        shown = levels and {name: levels[name] for name in measured if name in levels}
        yield "Amplitudes", plot_level_response(rows, shown, xlabel=xlabel, show=False)
    for number, figure in plot_condition_spectra(epochs, fundamentals, channel):
        yield f"Spectrum {number}", figure
    yield (
        "Measures",
        html_table(measures_table(rows).filter(regex=_REPORT_COLUMNS), index=False)
        + f"<p>At {escape(channel)}. The CSV file has all channels and intervals.</p>",
    )
