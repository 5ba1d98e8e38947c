"""Time zero: how long after each marker the light really came."""

from __future__ import annotations

import html
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd

from .._remarks import Remark, note, warn
from .._units import MS
from ..io._channels import find_channels, set_types
from ..io._events import (
    NO_LIGHT_PREFIX,
    PAIRED_MARKER_GAP,
    EventNames,
    annotation_samples,
    as_names,
    continuous_segments,
    ensure_events,
    event_names,
    find_stimuli,
    mark_pauses,
    match_names,
)
from ._continuous import Samples, sharing_samples
from ._epochs import fill_gaps
from ._light_sensor import CROSSTALK_SWEEP, find_crosstalk, find_light_onsets
from ._mains import find_hum_lines, fit_hum
from ._reference import Reference

#: Crosstalk dominates an average if the sensor's waveform explains this share of it.
_DOMINANT_SHARE = 0.5
#: No display jitters by more seconds than this, so the events are then the wrong ones.
_MAX_JITTER = 0.03


@dataclass(frozen=True, eq=False, repr=False)
class Timing:
    """When the light came after each event. :func:`measure_timing` makes it.

    Attributes
    ----------
    light : str
        The sensor's channel.
    conditions : ndarray of str, shape (n_events,)
        Each event's name, as it was asked for.
    onsets : ndarray, shape (n_events,)
        Each event's time in seconds, on the clock of the recording's annotations.
    lags : ndarray, shape (n_events,)
        Seconds from each event until the light is half on; NaN if none came.
    crosstalk : pandas.DataFrame
        A row for each ``condition`` and EEG ``channel`` into which the sensor leaks:
        the leak's ``amplitude`` in volts, the ``share`` that it explains of the
        average's power above its noise, and whether it ``dominates``, so that no
        response can be read there.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> import mne_vepqc as vq
    >>> level = (np.arange(10500) - 530) // 500 % 2.0  # flips 30 ms after each event
    >>> raw = mne.io.RawArray([level], mne.create_info(["Diode"], 1000, "misc"))
    >>> raw = raw.set_annotations(mne.Annotations(np.arange(1, 20) / 2, 0, "flip"))
    >>> timing = vq.measure_timing(raw, "Diode", "flip")
    >>> round(timing.lag, 4), timing.apply(raw).annotations.onset[:2].round(4).tolist()
    (0.0295, [0.5295, 1.0295])
    """

    light: str
    conditions: np.ndarray
    onsets: np.ndarray
    lags: np.ndarray
    crosstalk: pd.DataFrame
    #: The sensor's trace around each marker, and its times, for the figure.
    _sweeps: np.ndarray
    _times: np.ndarray

    @property
    def lag(self) -> float:
        """The median lag in seconds."""
        return float(np.nanmedian(self.lags))

    @property
    def jitter(self) -> float:
        """The lags' standard deviation in seconds, about their linear drift."""
        return float(np.nanstd(self.lags - self._trend()))

    @property
    def drift(self) -> float:
        """By how many seconds the lag grows from the first event to the last."""
        return float(self._trend()[-1] - self._trend()[0])

    def _trend(self) -> np.ndarray:
        """Return the linear fit of the lags, at each event."""
        lit, times = np.isfinite(self.lags), self.onsets - self.onsets[0]
        line = np.polyfit(times[lit], self.lags[lit], 1 if lit.sum() > 2 else 0)
        return np.polyval(line, times)

    def describe(self) -> str:
        """Return the lag, its jitter and drift, and the stimuli without light."""
        return str(self._remark())

    def _remark(self) -> Remark:
        return Remark(
            "time_zero_light",
            sensor=self.light,
            lag=self.lag,
            jitter=self.jitter,
            drift=self.drift,
            n_unlit=np.isnan(self.lags).sum(),
            n_stimuli=len(self.lags),
        )

    def apply(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Return a copy of the recording with the events on the light.

        An event without light is renamed, so that it makes no trial, and the sensor's
        channel is typed as ``misc``.

        Parameters
        ----------
        raw : mne.io.Raw
            The recording that was measured; it may have been filtered or cropped.

        Returns
        -------
        raw : mne.io.Raw
            The copy.
        """
        return self._move_events(raw.copy())

    def _move_events(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Do the work of :meth:`apply` in place."""
        ensure_events(raw, list(dict.fromkeys(self.conditions)))
        old = raw.annotations.copy()
        names = match_names(list(dict.fromkeys(self.conditions)), event_names(raw))
        rows = np.flatnonzero([name in names for name in old.description])
        # A stimulus that is marked twice has both markers moved to its light.
        which = np.searchsorted(self.onsets, old.onset[rows] + 1e-3, "right") - 1
        late = old.onset[rows] - self.onsets[which]
        if (
            (which < 0).any()
            or late.max() > 2 * PAIRED_MARKER_GAP
            or np.quantile(late, 0.1) > 1e-3
        ):
            raise ValueError(
                "The events are not where they were measured. Apply a timing once, and "
                "to the recording that it came from."
            )
        lit = np.isfinite(self.lags[which])
        texts = [
            str(name) if on else f"{NO_LIGHT_PREFIX}({name.replace('/', ' ')})"
            for name, on in zip(old.description[rows], lit, strict=True)
        ]
        onsets = np.where(lit, (self.onsets + self.lags)[which], old.onset[rows])
        raw.annotations.delete(rows)
        raw.annotations.append(onsets, old.duration[rows], texts)
        if self.light in raw.ch_names:
            set_types(raw, {self.light: "misc"})
        return raw

    def __repr__(self) -> str:
        lit = np.isfinite(self.lags).sum()
        return (
            f"<Timing | light on {self.light} after {lit} of {len(self.lags)} events, "
            f"by {self.lag * MS:.1f} ms>"
        )

    def _repr_html_(self) -> str:
        return f"<p><b>Timing</b>: {html.escape(self.describe())}</p>"


def measure_timing(raw: mne.io.BaseRaw, light: str, event: EventNames) -> Timing:
    """Measure how long after each event a light sensor saw the stimulus.

    The sensor may show pulses of either sign, or a level that flips at each reversal.
    The light counts from half its height, to a fraction of a sample, and is sought
    from 50 ms before its event to 0.6 s after it.

    Parameters
    ----------
    raw : mne.io.Raw
        The unfiltered recording, which is left as it is.
    light : str
        The sensor's channel, of any type.
    event : str | int | sequence of these
        The events that should bring light.

    Returns
    -------
    timing : Timing
        Its ``apply`` moves the events. A warning says if the sensor leaks into the EEG.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> import mne_vepqc as vq
    >>> pulses = (np.arange(11000) - 62) % 1000 < 200
    >>> raw = mne.io.RawArray([-pulses.astype(float)], mne.create_info(["PD"], 1000))
    >>> raw = raw.set_annotations(mne.Annotations(np.arange(1, 11), 0, "1"))
    >>> vq.measure_timing(raw, light="PD", event="1")
    <Timing | light on PD after 10 of 10 events, by 61.5 ms>
    """
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(
            "The light is measured in a continuous recording. For epochs or averages, "
            "give the display's delay instead."
        )
    return time_light(raw, light, event, Reference())


def time_light(
    raw: mne.io.BaseRaw, light: str, event: EventNames, reference: Reference
) -> Timing:
    """Do the work of :func:`measure_timing`; the reference changes the crosstalk."""
    (light,) = find_channels([light], raw.ch_names)
    raw, sfreq = sharing_samples(raw), raw.info["sfreq"]
    mark_pauses(raw)
    ensure_events(raw, as_names(event))
    rows, conditions = find_stimuli(raw, as_names(event))
    markers = annotation_samples(raw)[rows]
    trace, mains_period = _read_sensor(raw, light)
    edges = find_light_onsets(trace, sfreq, markers, conditions, mains_period)
    if np.isfinite(edges).mean() < 0.2:
        raise ValueError(
            f"The channel {light} shows light after only {np.isfinite(edges).sum()} of "
            f"{len(edges)} events. Name the sensor's channel and the stimuli's event, "
            "or give a fixed delay instead."
        )
    lags = (edges - markers) / sfreq
    shown = np.arange(round(-0.1 * sfreq), round((np.nanmax(lags) + 0.15) * sfreq))
    timing = Timing(
        light,
        conditions.astype(str),
        raw.annotations.onset[rows],
        lags,
        _measure_crosstalk(
            Samples(raw, reference.rows), light, trace, edges, conditions
        ),
        trace.take(np.round(markers).astype(int)[:, None] + shown, mode="clip"),
        shown / sfreq,
    )
    note(timing._remark())
    # The jitter by the median absolute deviation, which a few outliers do not raise.
    if np.nanmedian(np.abs(lags - timing._trend())) / 0.675 > _MAX_JITTER:
        warn("light_jitter_large", sensor=light, jitter=timing.jitter)
    if raw.get_channel_types([light]) == ["stim"] and abs(timing.lag) * sfreq <= 1:
        warn("light_is_event_source", sensor=light)
    if (unlit := np.isnan(lags).mean()) > 0.1:
        warn("light_often_missing", sensor=light, fraction=unlit)
    if len(leaks := timing.crosstalk):
        worst = leaks.loc[leaks["amplitude"].idxmax()]
        warn(
            "light_crosstalk",
            sensor=light,
            channels=list(leaks["channel"].unique()),
            amplitude=worst["amplitude"],
            worst_channel=worst["channel"],
        )
    return timing


def _read_sensor(raw: mne.io.BaseRaw, light: str) -> tuple[np.ndarray, float]:
    """Return the trace without hum or jumps at pauses, and the mains period."""
    sfreq, spans = raw.info["sfreq"], continuous_segments(raw)
    trace = fill_gaps(raw.get_data([raw.ch_names.index(light)], verbose="error")[0])
    lines = find_hum_lines([trace[None, span] for span in spans], sfreq)
    for span in spans:
        trace[span] -= fit_hum(trace[span], sfreq, lines)
    for span in spans[1:]:
        trace[span.start :] -= trace[span.start] - trace[span.start - 1]
    is_60_hz = lines and min(abs(lines[0] - 60 * k) for k in (1, 2, 3, 4)) < 2
    return trace, 1 / 60 if is_60_hz else 1 / 50


def _measure_crosstalk(
    samples: Samples,
    light: str,
    trace: np.ndarray,
    edges: np.ndarray,
    conditions: np.ndarray,
) -> pd.DataFrame:
    """Return the table ``Timing.crosstalk``; ``edges`` are the light's samples."""
    raw, sfreq = samples.raw, samples.raw.info["sfreq"]
    offsets = np.arange(
        round(CROSSTALK_SWEEP[0] * sfreq), round(CROSSTALK_SWEEP[1] * sfreq) + 1
    )
    names = [raw.ch_names[index] for index in mne.pick_types(raw.info, eeg=True)]
    picks = [raw.ch_names.index(name) for name in names if name != light]
    picks = [pick for pick in picks if [pick] != list(samples.reference)]
    inside = (edges + offsets[0] >= 0) & (edges + offsets[-1] < raw.n_times - 1)
    rows = []
    for condition in dict.fromkeys(conditions[inside] if picks else ()):
        centres = np.round(edges[inside & (conditions == condition)]).astype(int)
        centres = centres[:: -(-len(centres) // 400)]  # 400 trials are enough
        eeg = np.array(
            [samples.read(c + offsets[0], c + offsets[-1] + 1)[picks] for c in centres]
        )
        eeg = np.nan_to_num(eeg - eeg[..., :1], posinf=0.0, neginf=0.0)
        sensor = trace[centres[:, None] + offsets]
        sizes, shares = find_crosstalk(eeg, sensor - sensor[:, :1], offsets / sfreq)
        rows += [
            (condition, raw.ch_names[pick], size, share, share >= _DOMINANT_SHARE)
            for pick, size, share in zip(picks, sizes, shares, strict=True)
            if size > 0 and share >= 0.02
        ]
    columns = ["condition", "channel", "amplitude", "share", "dominates"]
    return pd.DataFrame(rows, columns=columns)
