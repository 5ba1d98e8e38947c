"""Filtering a continuous recording, and cutting it into epochs."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from scipy.interpolate import make_interp_spline

from .._protocol import Protocol, as_protocol
from .._remarks import note, warn
from .._trials import Trials
from ..io._events import (
    EventNames,
    annotation_samples,
    as_events,
    as_names,
    continuous_segments,
    ensure_events,
    find_stimuli,
    mark_pauses,
)
from ._mains import subtract_hum
from ._reference import set_reference

#: The sweep in seconds and the band in Hz, where no protocol is named.
_DEFAULT_SWEEP, _DEFAULT_BAND = (-0.2, 0.5), (1.0, 40.0)


def make_epochs(
    raw: mne.io.BaseRaw,
    event: EventNames,
    protocol: str | Protocol | None = None,
    reference: str | Sequence[str] | None = None,
    delay: float = 0.0,
    *,
    tmin: float | None = None,
    tmax: float | None = None,
    l_freq: float | None = None,
    h_freq: float | None = None,
    remove_hum: bool = True,
) -> mne.Epochs:
    """Re-reference, remove hum, filter and cut a recording into trials.

    No filter runs across a pause, and trials that hold one are left out. Time zero
    is each event's own time, even between two samples. A stimulus that is marked
    twice counts once. The time before zero is the baseline.

    Parameters
    ----------
    raw : mne.io.Raw
        The unfiltered recording, which is left as it is. Pass it to :func:`run_qc`
        too, where clipping is judged on it.
    event : str | int | sequence of these
        Annotations or trigger codes; each makes one condition. As in MNE, ``"left"``
        also takes ``"left/target"``.
    protocol : str | Protocol | None
        Gives the band and the sweep. None means 1-40 Hz, and -0.2 to 0.5 s.
    reference : str | sequence of str | None
        A channel, several whose mean is taken, or ``"average"``, which leaves out
        bad, dead and very noisy channels. None keeps the recording's own.
    delay : float
        Seconds by which the stimulus follows its event. For a recording with a light
        sensor, use :func:`measure_timing` instead.
    tmin, tmax : float | None
        The sweep in seconds, in place of the protocol's.
    l_freq, h_freq : float | None
        The band in Hz, in place of the protocol's. Zero means no filter at that end.
    remove_hum : bool
        Look for the lines of 50 and 60 Hz mains, and subtract those that are there.

    Returns
    -------
    epochs : mne.Epochs
        Loaded. Projectors that were not applied are left behind.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> import mne_vepqc as vq
    >>> trials = vq.simulate_vep(40, ["Oz", "Fz"], tmin=0, random_state=0)
    >>> raw = mne.io.RawArray(np.hstack(trials.get_data()), trials.info)
    >>> onsets = np.arange(1, 39) * len(trials.times) / raw.info["sfreq"]
    >>> raw = raw.set_annotations(mne.Annotations(onsets, 0, "flip"))
    >>> epochs = vq.make_epochs(raw, "flip", protocol="reversal", reference="Fz")
    >>> len(epochs), epochs.info["lowpass"]
    (38, 100.0)
    """
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(
            f"raw must be a continuous recording, got {type(raw).__name__}."
        )
    check_delay(delay)
    sfreq = raw.info["sfreq"]
    (tmin, tmax), band = sweep_and_band(sfreq, protocol, tmin, tmax, l_freq, h_freq)
    raw, wanted = raw.copy().load_data(verbose="warning"), as_names(event)
    mark_pauses(raw)
    ensure_events(raw, wanted)
    rows, conditions = find_stimuli(raw, wanted)
    exact = annotation_samples(raw)[rows] + delay * sfreq
    nearest = np.round(exact).astype(int)
    events, event_id = as_events(raw.first_samp + nearest, list(conditions), wanted)
    if (tmax - tmin) * sfreq > raw.n_times:
        raise _sweep_does_not_fit(raw, tmin, tmax)
    drop_inactive_projectors(raw, bool(reference))
    set_reference(raw, reference)
    filter_in_place(raw, *band, remove_hum, nearest.tolist())
    epochs = mne.Epochs(
        raw,
        events,
        event_id,
        tmin,
        tmax,
        baseline=None,
        preload=True,
        proj=False,
        verbose="error",
    )
    if not len(epochs):
        raise _sweep_does_not_fit(raw, tmin, tmax)
    shift_epochs(epochs, (exact - nearest)[epochs.selection])
    if tmin < 0 < tmax:
        epochs.apply_baseline((None, 0), verbose="error")
    if lost := len(events) - len(epochs):
        # A few at the ends of a recording, or at its pauses, are to be expected.
        if lost > 0.1 * len(events):
            warn("many_events_outside_data", n_lost=lost, n_events=len(events))
        else:
            note("few_events_outside_data", n_lost=lost, n_events=len(events))
    for name, code in event_id.items():
        if code not in epochs.events[:, 2]:
            warn("condition_without_epochs", condition=name)
    return epochs


def check_delay(delay: float) -> None:
    """Raise for a delay too long for a display, such as one given in milliseconds."""
    if not abs(delay) <= 2:
        raise ValueError(f"The delay is in seconds, such as 0.035; got {delay!r}.")


def sweep_and_band(
    sfreq: float,
    protocol: str | Protocol | None,
    tmin: float | None,
    tmax: float | None,
    l_freq: float | None,
    h_freq: float | None,
) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the sweep and the band: the limits given, else the protocol's."""
    sweep, band = _DEFAULT_SWEEP, _DEFAULT_BAND
    if protocol is not None:
        sweep, band = as_protocol(protocol).sweep, as_protocol(protocol).band
        if h_freq is None and band[1] >= sfreq / 2:
            note("low_pass_skipped", sfreq=sfreq, h_freq=band[1])
            h_freq = 0.0
    tmin, tmax, low, high = (
        default if given is None else given
        for given, default in zip(
            (tmin, tmax, l_freq, h_freq), (*sweep, *band), strict=True
        )
    )
    if not tmin < tmax:
        raise ValueError(f"--tmin ({tmin:g}) must be below --tmax ({tmax:g}).")
    _check_band(low, high, sfreq)
    return (tmin, tmax), (low, high)


def drop_inactive_projectors(data: Any, referenced: bool) -> None:
    """Delete the inactive projectors, which MNE would apply on reading a result.

    Applying them here would spread one faulty channel over all the others. There is
    no warning for an average reference if the data are to be ``referenced`` anyway.
    """
    projectors = data.info["projs"]
    inactive = [index for index, one in enumerate(projectors) if not one["active"]]
    only_reference = all(
        "Average EEG" in projectors[index]["desc"] for index in inactive
    )
    if inactive:
        data.del_proj(inactive)
    if inactive and not (referenced and only_reference):
        warn("projectors_not_applied")


def shift_epochs(epochs: mne.BaseEpochs, fractions: np.ndarray) -> None:
    """Resample each epoch in place, to start a fraction of a sample later."""
    moved = np.flatnonzero(np.abs(fractions) > 0.02)  # less is rounding in the file
    signals = [i for i, kind in enumerate(epochs.get_channel_types()) if kind != "stim"]
    grid = np.arange(len(epochs.times))

    def resample(data: np.ndarray) -> np.ndarray:
        for row in moved:
            spline = make_interp_spline(grid, data[row], 5, axis=1, check_finite=False)
            data[row] = spline(np.clip(grid + fractions[row], 0, grid[-1]))
        return data

    if len(moved) and len(grid) > 5 and signals:
        epochs.apply_function(resample, signals, channel_wise=False)


def filter_in_place(
    data: Any, low: float, high: float, remove_hum: bool, onsets: Sequence[int] = ()
) -> None:
    """Subtract hum from the brain channels of Raw or Epochs, and filter, in place.

    A band edge of zero means none. No filter runs across a pause, and non-finite
    samples are bridged for the filter and then set to NaN, so that they do not spread.
    ``onsets`` are the samples of Raw's stimuli, to which weak hum may be locked.
    """
    rows = brain_channel_indices(data)
    if not len(rows) or not (low or high or remove_hum):
        return
    continuous = isinstance(data, mne.io.BaseRaw)
    spans = continuous_segments(data) if continuous else [slice(None)]
    sfreq, gaps = data.info["sfreq"], {}

    def before_filter(x: np.ndarray) -> np.ndarray:
        for index in zip(*np.nonzero(~np.isfinite(x).all(axis=-1)), strict=True):
            gaps[index] = ~np.isfinite(x[index])
            x[index] = fill_gaps(x[index])
        if remove_hum and spans:
            names = [data.ch_names[row] for row in rows]
            # The low-pass removes any line far above it.
            subtract_hum(x, spans, sfreq, 1.6 * high or np.inf, names, onsets)
        for span in spans if low else ():
            # MNE pads a short stretch with zeros, which turns an offset into a step.
            x[..., span] -= x[..., span].mean(axis=-1, keepdims=True)
        return x

    def restore_gaps(x: np.ndarray) -> np.ndarray:
        for index, missing in gaps.items():
            x[index][missing] = np.nan
        return x

    data.apply_function(before_filter, rows, channel_wise=False)
    if low or high:
        with warnings.catch_warnings():
            if len(spans) > 1:
                warnings.filterwarnings("ignore", "filter_length .* is longer")
            # An FIR filter would be longer than an epoch.
            method = "fir" if continuous else "iir"
            data.filter(low or None, high or None, method=method, verbose="warning")
    if gaps:
        data.apply_function(restore_gaps, rows, channel_wise=False)


def brain_channel_indices(data: Any) -> np.ndarray:
    """Return the channels that are filtered and tested, bad ones too."""
    probe = mne.EvokedArray(np.zeros((len(data.ch_names), 1)), data.info, verbose=False)
    return np.array(Trials(probe).brain_channels(keep_bads=True), dtype=int)


def fill_gaps(trace: np.ndarray) -> np.ndarray:
    """Return a trace with straight lines across its non-finite samples."""
    known = np.flatnonzero(np.isfinite(trace))
    if len(known) in (0, len(trace)):
        return trace if len(known) else np.zeros_like(trace)
    return np.interp(np.arange(len(trace)), known, trace[known])


def _check_band(low: float, high: float, sfreq: float) -> None:
    """Raise unless the band can be realised; an edge of zero means none."""
    if not 0 <= min(low, high) <= max(low, high) < sfreq / 2 or 0 < high <= low:
        raise ValueError(
            f"The band {low:g}-{high:g} Hz must rise, and lie below half the sampling "
            f"rate of {sfreq:g} Hz. Change --l-freq or --h-freq."
        )


def _sweep_does_not_fit(raw: mne.io.BaseRaw, tmin: float, tmax: float) -> ValueError:
    """Return the error for a sweep that fits nowhere in the recording."""
    longest = max(
        (span.stop - span.start for span in continuous_segments(raw)), default=0
    )
    return ValueError(
        f"No window from {tmin:g} to {tmax:g} s fits inside the recording, clear of "
        "its BAD annotations. Its longest stretch without a break lasts "
        f"{longest / raw.info['sfreq']:g} s; keep --tmin and --tmax, in seconds, "
        "inside it."
    )
