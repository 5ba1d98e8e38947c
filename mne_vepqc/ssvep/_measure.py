"""Measuring a steady-state response: its amplitude, phase and significance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import periodogram

from .._remarks import note, warn
from .._trials import Trials, has_tags
from ..preprocessing._mains import MAINS_FREQS, on_mains, read_mains
from ._harmonics import harmonic_lines, label_key, read_freqs
from ._statistics import (
    ALPHA,
    LOCKED,
    RESOLVABLE_BINS,
    UNLOCKED,
    Coefficients,
    combine_harmonics,
    fit_coefficients,
    locked_estimates,
    locked_share,
    shows_locking,
    shows_power,
    strong_lines,
    transient_power,
    unlocked_estimates,
)
from ._stretches import independent_stretches, note_stretches, window_positions
from ._windows import Channels, time_span, without_hum

#: If the mean keeps less than this share of the single trials' amplitude, a note says
#: that the response is only partly locked, since the table understates it.
_MOSTLY_LOCKED = 0.85

#: Averages four bins on each side of a bin, skipping the adjacent one, into which a
#: Hann window leaks.
_SNR_KERNEL = np.array([1, 1, 1, 1, 0, 0, 0, 1, 1, 1, 1]) / 8


def measure_steady_state(
    epochs: Any,
    freqs: Mapping[Any, float | None] | Sequence[float] | float,
    picks: Any = None,
    *,
    n_harmonics: int = 3,
    tmin: float | None = None,
    tmax: float | None = None,
    phase_locked: str | bool = "auto",
    line_freq: str | float | Sequence[float] | None = "auto",
    sfreq: float | None = None,
) -> pd.DataFrame:
    """Measure how strongly the brain follows a flicker, and test whether it does.

    Sinusoids are fitted to each trial together with a slow trend and after the mains'
    hum is removed, so the data need no filter and the window no whole number of cycles.
    Windows that overlap, as with a trigger at every reversal, are joined into stretches
    that do not, and these are the trials.

    Parameters
    ----------
    epochs : Epochs | list of Epochs | Evoked | array-like
        Trials. Those marked as rejected, and flat traces, are left out.
    freqs : float | sequence of float | dict
        Stimulus frequencies in Hz, each measured in every condition; or a dict from
        each event name or tag to its own frequency, or to None to skip it.
    picks : str | sequence | slice | None
        The channels, as in MNE. None takes the good brain channels.
    n_harmonics : int
        Lines for each frequency, the fundamental included. Harmonics that the window
        cannot tell from the mains or the Nyquist frequency get no row.
    tmin, tmax : float | None
        The window in seconds; by default from the event to the end of the trial. It
        must hold two cycles.
    phase_locked : "auto" | bool
        Whether the response has the same phase in every trial. ``"auto"`` assumes so,
        unless the trials clearly hold a response that their mean does not. Where
        there is too little response to tell, the clear cases of the call decide.
    line_freq : "auto" | float | sequence of float | None
        Mains frequencies in Hz. ``"auto"`` is ``info["line_freq"]``, else 50 and 60.
    sfreq : float | None
        The sampling rate of an array in Hz.

    Returns
    -------
    table : pandas.DataFrame
        A row for each ``condition``, ``channel`` (with its ``ch_type``), stimulus
        ``frequency`` and ``harmonic`` (from 1). Columns that end in ``_low`` and
        ``_high`` bound 95% intervals.

        ``test``, ``n_trials``
            ``"t2circ"`` tests the mean of locked trials against their scatter.
            ``"neighbours"`` tests the power against the bins on both sides, for one
            trial or for trials that are not locked. Of overlapping windows, the
            independent stretches are counted.
        ``amplitude``
            The sinusoid's peak, in volts: that of the mean, or for several trials
            that are not locked the root mean square with the background taken off.
        ``phase``
            That of a cosine at time zero, in radians; NaN if not locked. Its interval
            is not wrapped, and is the whole circle without a significant response.
        ``radius``
            That of the 95% confidence circle around the complex amplitude.
        ``snr``
            Power over that of the noise in the test; background gives about one.
        ``p_value``, ``p_harmonics``
            For this line, and for all its harmonics together. Neither is corrected
            for the number of channels.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_ssvep([7.5], 40, phases=1.0, random_state=0)
    >>> row = vq.measure_steady_state(epochs, 7.5, picks="Oz").iloc[0]
    >>> row["test"], bool(row["p_value"] < 0.001)
    ('t2circ', True)
    >>> bool(row["amplitude_low"] < 2e-6 < row["amplitude_high"])
    True
    """
    if phase_locked not in ("auto", True, False):
        raise ValueError(f"phase_locked must be 'auto' or a bool: {phase_locked!r}.")
    trials = Trials(epochs, sfreq=sfreq)
    rate, times = trials.require_times()
    if tmin is None and times[0] < 0 < (times[-1] if tmax is None else tmax):
        tmin = 0.0
        note("ssvep_baseline_left_out")
    span = time_span(trials, tmin, tmax)
    wanted = _freqs_by_condition(freqs, list(dict.fromkeys(_conditions(trials))))
    if isinstance(line_freq, str) and line_freq == "auto":
        line_freq = (trials.info and trials.info["line_freq"]) or MAINS_FREQS
    mains = read_mains(line_freq)
    for freq in (freq for own in wanted.values() for freq in own):
        _check_frequency(freq, n_harmonics, rate, span.stop - span.start)
    mains_lines = np.outer(mains, np.arange(1, rate // 100 + 2)).ravel()

    channels = Channels.choose(trials, picks, None)
    types = [trials.ch_types[trials.ch_names.index(name)] for name in channels.names]
    stretches = read_stretches(trials, channels, span, wanted)
    if not stretches:
        raise ValueError(
            "No trial is left to measure. Check the channels and the rejection steps."
        )
    lengths = {condition: own.shape[-1] for condition, own in stretches.items()}
    cases = {(c, f): (f, n_times) for c, n_times in lengths.items() for f in wanted[c]}
    harmonics = {
        (freq, n_times): _measurable_harmonics(freq, n_harmonics, rate, mains, n_times)
        for freq, n_times in dict.fromkeys(cases.values())
    }
    lines = {key: harmonics[case] for key, case in cases.items()}
    for together, n_times in {(tuple(wanted[c]), n): 0 for c, n in lengths.items()}:
        _note_unresolved(together, n_times / rate)
    all_lines = np.concatenate(list(harmonics.values()))
    # Hum removal never touches a fundamental, so each line is passed as one.
    protected = list(all_lines[:, None])
    clean = without_hum(stretches.values(), rate, mains, protected, measuring=True)
    fits, start = {}, times[span.start]
    for condition, own in zip(stretches, clean, strict=True):
        others = strong_lines(own, rate, all_lines)
        for freq in wanted[condition]:
            fits[condition, freq] = fit_coefficients(
                own, rate, start, lines[condition, freq], others, mains_lines
            )
    tables = []
    for (condition, freq), locked in _decide_locking(fits, lines, phase_locked).items():
        if (
            locked
            and np.mean(transient_power(fits[condition, freq])[0][:, 0] > 0) > 0.5
        ):
            note("ssvep_transient", freq=freq, condition=condition)
        orders = np.round(lines[condition, freq] / freq).astype(int)
        keys = {
            "condition": condition,
            "channel": np.repeat(channels.names, len(orders)),
            "ch_type": np.repeat(types, len(orders)),
            "frequency": freq,
            "harmonic": np.tile(orders, len(types)),
        }
        tables.append(
            pd.DataFrame(keys | _result_columns(fits[condition, freq], locked))
        )
    table = pd.concat(tables, ignore_index=True)
    if trials.denoised:
        note("ssvep_denoised_average")
        table[table.filter(regex="_low$|_high$|^(radius|snr|p_)").columns] = np.nan
    return table


def read_stretches(
    trials: Trials, channels: Channels, span: slice, freqs: Mapping[str, list[float]]
) -> dict[str, np.ndarray]:
    """Return each condition's usable windows, as stretches if they overlap."""
    sfreq, times = trials.require_times()
    data = np.concatenate(list(channels.read(trials, span)))
    positions, n_times = window_positions(trials, data), data.shape[-1]
    usable, found = ~trials.marked & data.any(axis=(1, 2)), {}
    for condition, own in freqs.items():
        rows = np.flatnonzero(_conditions(trials) == condition)
        if not (n_usable := int(usable[rows].sum())):
            warn("ssvep_no_usable_trial", condition=condition)
            continue
        periods, offset = [sfreq / freq for freq in own], times[span.start] * sfreq
        kept = independent_stretches(
            positions[rows], usable[rows], n_times, periods, offset
        )
        note_stretches(kept, n_usable, n_times, sfreq, condition)
        found[condition] = channels.derive(data[rows[kept.rows], :, : kept.n_times])
    return found


def clearest_channel(table: pd.DataFrame) -> str:
    """Return the channel whose responses, taken together, are the most significant."""
    evidence = -np.log(table["p_value"].clip(lower=1e-300))
    return str(evidence.groupby(table["channel"], sort=False).sum().idxmax())


def summarize_responses(table: pd.DataFrame) -> pd.DataFrame:
    """Return the fundamentals' rows at the clearest channel, with three more columns.

    ``p_corrected`` is ``p_harmonics`` after Bonferroni's correction for the choice of
    the channel. ``found`` says whether that is significant, and ``fundamental_found``
    whether the fundamental alone is significant too.
    """
    channel, n_channels = clearest_channel(table), table["channel"].nunique()
    rows = table[(table["channel"] == channel) & (table["harmonic"] == 1)]
    p_corrected = np.minimum(rows["p_harmonics"] * n_channels, 1)
    return rows.assign(
        p_corrected=p_corrected,
        found=p_corrected < ALPHA,
        fundamental_found=(p_corrected < ALPHA) & ~(rows["p_value"] >= ALPHA),
    )


def snr_spectrum(data: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies, and the power at each over that of the neighbouring bins.

    The bins at both ends, which lack neighbours, and channels of zeros are left out.
    ``data`` is ``(n_trials, n_channels, n_times)``.
    """
    freqs, power = periodogram(data, sfreq, window="hann", detrend="linear")
    if len(freqs) < len(_SNR_KERNEL):
        return freqs[:0], freqs[:0]
    power = power.mean(axis=0)[data.any(axis=(0, 2))]
    power = np.maximum(power, 1e-20 * power.max(axis=1, keepdims=True))
    noise = sliding_window_view(power, len(_SNR_KERNEL), axis=1) @ _SNR_KERNEL
    inner = slice(len(_SNR_KERNEL) // 2, -(len(_SNR_KERNEL) // 2))
    return freqs[inner], np.mean(power[:, inner] / noise, axis=0)


def _conditions(trials: Trials) -> np.ndarray:
    """Return each trial's condition, which is empty for an array."""
    if trials.conditions is None:
        return np.full(trials.n_trials, "", dtype=object)
    return trials.conditions


def _freqs_by_condition(freqs: Any, conditions: list[str]) -> dict[str, list[float]]:
    """Return the frequencies to measure in each condition."""
    if not hasattr(freqs, "items"):
        stimulus_freqs = read_freqs(list(dict.fromkeys(np.ravel(freqs).tolist())))
        return {condition: list(stimulus_freqs.values()) for condition in conditions}
    wanted: dict[str, list[float]] = {}
    for label, freq in read_freqs(freqs).items():
        if np.isnan(freq):
            continue
        names = [
            name
            for name in conditions
            if label_key(name) == label_key(label) or has_tags(name, str(label))
        ]
        if not names:
            raise ValueError(
                f"There is no condition {label!r}. Key freqs by {conditions}, or give "
                "a list of frequencies."
            )
        for name in names:
            wanted[name] = list(dict.fromkeys([*wanted.get(name, []), freq]))
    return wanted


def _check_frequency(freq: float, n_harmonics: int, sfreq: float, n_times: int) -> None:
    """Refuse a frequency that the sampling rate or the window does not allow."""
    harmonic_lines(freq, n_harmonics, sfreq)
    if n_times < round(2 * sfreq / freq):
        raise ValueError(
            f"The window of {n_times / sfreq:.3g} s holds less than two cycles of "
            f"{freq:g} Hz. Use a longer window."
        )


def _measurable_harmonics(
    freq: float, n_harmonics: int, sfreq: float, mains: list[float], n_times: int
) -> np.ndarray:
    """Return the harmonics that can be measured, and remark on those at the mains."""
    lines, width = harmonic_lines(freq, n_harmonics, sfreq), sfreq / n_times
    lines = lines[lines <= (sfreq - width) / 2]
    if not len(lines):
        raise ValueError(
            f"{freq:g} Hz is too near the Nyquist frequency, {sfreq / 2:g} Hz, for a "
            "window of this length. Use a longer one."
        )
    near_mains = on_mains(lines, mains, RESOLVABLE_BINS * width)
    if near_mains[0]:
        warn("ssvep_frequency_on_mains", freq=freq)
        return lines
    for line in lines[near_mains]:
        note("ssvep_harmonic_on_mains", freq=line)
    return lines[~near_mains]


def _note_unresolved(stimulus_freqs: Sequence[float], seconds: float) -> None:
    """Note the closest two frequencies, if the window is too short to resolve them."""
    pairs = pairwise(sorted(stimulus_freqs))
    gap, low, high = min(((b - a, a, b) for a, b in pairs), default=(np.inf, 0, 0))
    if gap * seconds < RESOLVABLE_BINS:
        note(
            "ssvep_frequencies_unresolved",
            duration=seconds,
            low=low,
            high=high,
            needed=1 / gap,
        )


def _decide_locking(
    fits: dict[tuple[str, float], Coefficients],
    lines: dict[tuple[str, float], np.ndarray],
    phase_locked: str | bool,
) -> dict[tuple[str, float], bool]:
    """Decide for each condition and frequency whether to treat it as phase-locked."""
    verdicts = {
        key: shows_locking(fit, lines[key])
        if phase_locked == "auto"
        else bool(phase_locked)
        for key, fit in fits.items()
        if len(fit.z) > 1
    }
    # Locking depends on the stimulator and its markers, which all conditions share, so
    # the clear cases decide for those with too weak a response.
    default_locked = True in verdicts.values() or False not in verdicts.values()
    chosen = dict.fromkeys(fits, False)
    for (condition, freq), verdict in verdicts.items():
        chosen[condition, freq] = default_locked if verdict is None else verdict
        fit = fits[condition, freq]
        if verdict is None and default_locked and shows_power(fit):
            note("ssvep_taken_for_alpha", freq=freq, condition=condition)
        elif verdict and (share := locked_share(fit)) < _MOSTLY_LOCKED:
            note("ssvep_partly_locked", freq=freq, condition=condition, share=share)
    return chosen


def _result_columns(fit: Coefficients, locked: bool) -> dict[str, Any]:
    """Return the test's results, with the harmonics varying fastest."""
    estimates = (locked_estimates if locked else unlocked_estimates)(fit)
    return {name: values.ravel() for name, values in estimates._asdict().items()} | {
        "p_harmonics": np.repeat(combine_harmonics(estimates.p_value), fit.z.shape[2]),
        "test": LOCKED if locked else UNLOCKED,
        "n_trials": np.isfinite(fit.z).sum(axis=0).ravel(),
    }
