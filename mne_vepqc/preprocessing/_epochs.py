"""Filtering a continuous recording, and cutting it into epochs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from scipy.interpolate import make_interp_spline

from .._protocol import Protocol, as_protocol
from .._remarks import note, warn
from .._threads import in_order, single_threaded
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
from ._continuous import Cleaner, Samples, find_hum_and_offsets, sharing_samples
from ._mains import subtract_hum
from ._reference import Reference, apply_reference, choose_reference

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
    return cut_epochs(raw, event, (tmin, tmax), band, reference, delay, remove_hum)


@single_threaded()
def cut_epochs(
    raw: mne.io.BaseRaw,
    event: EventNames,
    sweep: tuple[float, float],
    band: tuple[float, float],
    reference: str | Sequence[str] | None,
    delay: float,
    remove_hum: bool,
    decim: int = 1,
) -> mne.Epochs:
    """Do the work of :func:`make_epochs`, and keep one sample in ``decim``."""
    raw, wanted = sharing_samples(raw), as_names(event)
    sfreq, (tmin, tmax) = raw.info["sfreq"], sweep
    mark_pauses(raw)
    ensure_events(raw, wanted)
    rows, conditions = find_stimuli(raw, wanted)
    exact = annotation_samples(raw)[rows] + delay * sfreq
    nearest = np.round(exact).astype(int)
    events, event_id = as_events(raw.first_samp + nearest, list(conditions), wanted)
    if (tmax - tmin) * sfreq > raw.n_times:
        raise _sweep_does_not_fit(raw, tmin, tmax)
    drop_inactive_projectors(raw, bool(reference))
    first, last = round(tmin * sfreq), round(tmax * sfreq)
    starts, length = nearest + first, last - first + 1
    drop_log = _reasons_to_drop(raw, starts, length)
    kept = np.flatnonzero([not reasons for reasons in drop_log])
    chosen = choose_reference(raw, reference)
    cleaner, info = _make_cleaner(raw, chosen, band, remove_hum, nearest)
    if not len(kept):
        raise _sweep_does_not_fit(raw, tmin, tmax)
    saved = slice(-first % decim, None, decim)  # which includes time zero
    data = _cut(cleaner, starts[kept], length, (exact - nearest)[kept], saved)
    if decim > 1:
        probe = mne.EvokedArray(np.zeros((len(raw.ch_names), 1)), info, verbose="error")
        info = probe.decimate(decim, verbose="error").info
    # The constructor of Epochs would cut them again, and EpochsArray is another type.
    epochs = mne.Epochs.__new__(mne.Epochs)
    mne.BaseEpochs.__init__(
        epochs,
        info,
        data,
        events[kept],
        event_id,
        *np.arange(first, last + 1)[saved][[0, -1]] / sfreq,
        baseline=None,
        proj=bool(raw.proj),
        on_missing="ignore",
        selection=kept,
        drop_log=drop_log,
        raw_sfreq=sfreq,
        annotations=raw.annotations,
        verbose="error",
    )
    epochs.drop_bad(verbose="error")  # none, but only then is their number known
    epochs.reject_by_annotation = True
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


def _reasons_to_drop(
    raw: mne.io.BaseRaw, starts: np.ndarray, length: int
) -> tuple[tuple[str, ...], ...]:
    """Return MNE's drop log for sweeps that leave the recording or touch a bad span."""
    sfreq, marks = raw.info["sfreq"], raw.annotations
    reasons = np.full(len(starts), "", dtype=object)
    reasons[starts + length > raw.n_times] = "TOO_SHORT"
    spans = zip(
        marks.onset - raw.first_time, marks.duration, marks.description, strict=True
    )
    begins, ends = starts / sfreq, (starts + length) / sfreq
    for onset, duration, name in reversed(list(spans)):  # the first one is named
        if name.lower().startswith("bad"):
            reasons[(onset < ends) & (onset + duration > begins)] = str(name)
    reasons[starts < 0] = "NO_DATA"
    return tuple((reason,) if reason else () for reason in reasons)


def _make_cleaner(
    raw: mne.io.BaseRaw,
    reference: Reference,
    band: tuple[float, float],
    remove_hum: bool,
    onsets: np.ndarray,
) -> tuple[Cleaner, mne.Info]:
    """Return what gives the cleaned samples, and the info that describes them."""
    (low, high), sfreq = band, raw.info["sfreq"]
    # MNE treats two samples, which updates the info and shows the channels it filters.
    probe = mne.EvokedArray(np.zeros((len(raw.ch_names), 2)), raw.info, verbose="error")
    apply_reference(probe, reference)
    rows = brain_channel_indices(probe).tolist() if low or high or remove_hum else []
    samples = Samples(raw, reference.rows, rows)
    taps, offsets, filtered = None, None, np.empty(0, dtype=int)
    if rows and (low or high):
        probe.data[:] = [1.0, 0.0]
        probe.filter(low or None, high or None, verbose="error")
        filtered = np.flatnonzero(probe.data[:, 0] != 1)
        # Given the signal, MNE warns if it is shorter than the filter.
        whole = np.broadcast_to(0.0, raw.n_times) if len(samples.spans) == 1 else None
        taps = mne.filter.create_filter(
            whole, sfreq, low or None, high or None, verbose="warning"
        )
    hum: Sequence[Any] = ()
    if rows and samples.spans and (low or remove_hum):
        max_freq = _highest_hum(high) if remove_hum else None
        hum, offsets = find_hum_and_offsets(samples, max_freq, onsets)
    # A short stretch is padded with zeros, which would turn an offset into a step.
    return Cleaner(samples, hum, offsets if low else None, taps, filtered), probe.info


def _highest_hum(high: float) -> float:
    """Return up to what frequency hum is sought: a low-pass removes any far above."""
    return 1.6 * high or np.inf


def _cut(
    cleaner: Cleaner,
    starts: np.ndarray,
    length: int,
    fractions: np.ndarray,
    saved: slice,
) -> np.ndarray:
    """Return the ``saved`` samples of sweeps that start at ``starts + fractions``."""
    raw = cleaner.samples.raw
    data = np.empty((len(starts), len(raw.ch_names), len(range(length)[saved])))
    signals = _signal_rows(raw)

    def cut(rows: slice) -> None:
        origin = starts[rows.start]
        block = cleaner.read(origin, starts[rows.stop - 1] + length)
        for row in range(rows.start, rows.stop):
            sweep = block[:, starts[row] - origin :][:, :length]
            data[row] = _shifted(sweep, signals, fractions[row])[:, saved]

    for _ in in_order(cut, cleaner.batches(starts, length), "Filtering"):
        pass
    return data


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
    signals = _signal_rows(epochs)
    for trial, fraction in zip(epochs.get_data(copy=False), fractions, strict=True):
        trial[:] = _shifted(trial, signals, fraction)


def _signal_rows(data: Any) -> list[int]:
    return [row for row, kind in enumerate(data.get_channel_types()) if kind != "stim"]


def _shifted(sweep: np.ndarray, rows: list[int], fraction: float) -> np.ndarray:
    """Return a sweep in which some rows start a fraction of a sample later."""
    # Less than a fiftieth of a sample is rounding in the file.
    if abs(fraction) <= 0.02 or sweep.shape[1] <= 5 or not rows:
        return sweep
    grid, sweep = np.arange(sweep.shape[1]), sweep.copy()
    spline = make_interp_spline(grid, sweep[rows], 5, axis=1, check_finite=False)
    sweep[rows] = spline(np.clip(grid + fraction, 0, grid[-1]))
    return sweep


def filter_in_place(data: Any, low: float, high: float, remove_hum: bool) -> None:
    """Subtract hum from the brain channels of Epochs, and filter them or an Evoked.

    A band edge of zero means none. Non-finite samples are bridged for the filter and
    then set to NaN, so that they do not spread.
    """
    rows = brain_channel_indices(data)
    if not len(rows) or not (low or high or remove_hum):
        return
    gaps = {}

    def before_filter(x: np.ndarray) -> np.ndarray:
        for index in zip(*np.nonzero(~np.isfinite(x).all(axis=-1)), strict=True):
            gaps[index] = ~np.isfinite(x[index])
            x[index] = fill_gaps(x[index])
        if remove_hum:
            names = [data.ch_names[row] for row in rows]
            subtract_hum(x, data.info["sfreq"], _highest_hum(high), names)
        if low:  # MNE's padding would turn an offset into a step
            x -= x.mean(axis=-1, keepdims=True)
        return x

    def restore_gaps(x: np.ndarray) -> np.ndarray:
        for index, missing in gaps.items():
            x[index][missing] = np.nan
        return x

    data.apply_function(before_filter, rows, channel_wise=False)
    if low or high:  # an FIR filter would be longer than an epoch
        data.filter(low or None, high or None, method="iir", verbose="warning")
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
