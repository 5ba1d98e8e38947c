"""The measurement of one average, from which tables, sentences and figures are made."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._docs import fill_doc
from .._protocol import Protocol
from .._remarks import Remark, reason_columns
from ..rejection._log import QCLog
from ._channel_trials import ChannelTrials, check_levels
from ._channels import are_averages, group_replicates, select
from ._noise import N_BOOTSTRAP, bootstrap_interval
from ._peak_picking import Candidate, PeakFit, PeakPicker, Prior
from ._search import PeakSearch
from ._template import SampledShape, Shape, match_template
from ._waves import Placement

#: A latency whose interval is wider than this, in seconds, is not to be relied on.
WIDEST = 0.02
Seed = int | np.random.Generator | None


class Estimate(NamedTuple):
    """A value and its interval; NaN where they are withheld or unknown."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    #: Values that scatter as the estimate might; None without an interval.
    draws: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Measurement:
    """The test and the peaks of one average, in seconds and the channel's SI unit."""

    trials: ChannelTrials
    p_value: float = np.nan
    detected: bool = False
    #: The fitted time of the main peak, and the fitted main amplitude.
    latency: Estimate = field(default_factory=Estimate)
    amplitude: Estimate = field(default_factory=Estimate)
    #: What a cursor reads on the average, by column: the value, then bootstrap draws.
    cursors: dict[str, np.ndarray] = field(default_factory=dict)
    double_peak: bool = False
    #: Why a value is missing or doubtful.
    remarks: tuple[Remark, ...] = ()
    #: The fit, even if what it found is withheld.
    fitted: PeakFit | None = None
    #: Whether the values were withheld for an outside cause, such as crosstalk.
    withheld: bool = False
    #: The waves that a reader might take for the main peak, in order of time.
    candidates: tuple[Candidate, ...] = ()

    @property
    def times(self) -> np.ndarray:
        """The times of the samples."""
        return self.trials.times

    @property
    def waveform(self) -> np.ndarray:
        """The average, in the polarity in which it was recorded."""
        return self.trials.search.sign * self.trials.average

    @property
    def band(self) -> np.ndarray | None:
        """Half the width of the average's pointwise 95% interval, if it is known."""
        return self.trials.band(0.95) if len(self.trials.data) else None

    @property
    def n_trials(self) -> int:
        """The number of trials in the average."""
        return self.trials.nave or len(self.trials.data)

    @property
    def tested(self) -> bool:
        """Whether the test for a response could be made."""
        return not np.isnan(self.p_value)

    @property
    def is_uncertain(self) -> bool:
        """Whether the latency's interval is missing, or too wide to rely on."""
        return not self.latency.high - self.latency.low <= WIDEST

    @property
    def rival(self) -> float | None:
        """The time of another wave that may be the main peak, if there is one."""
        return None if self.fitted is None else self.fitted.rival

    @property
    def ambiguities(self) -> list[Remark]:
        """The remarks that leave it open which wave is the main peak."""
        return _ambiguities(self.trials, self.fitted, self.double_peak)

    @property
    def peaks(self) -> dict[str, float]:
        """The cursor's time of each peak that is reported."""
        search = self.trials.search
        return {
            peak.name: float(self.cursors[search.column(place)][0])
            for place, peak in enumerate(search.peaks)
            if peak.name and search.column(place) in self.cursors
        }

    def estimates(self) -> dict[str, Estimate]:
        """Return the fitted measures, and then the cursor's, by their columns."""
        found = {"latency": self.latency, "amplitude": self.amplitude}
        for name in self.trials.search.columns:
            values = self.cursors.get(name, np.array([np.nan]))
            least = 0.0 if name.endswith("amplitude") else -np.inf
            found[name] = _estimate(values, self.trials, 0.95, least)
        return found

    def describe(self) -> str:
        """Return the main peak in a few words, for a legend."""
        from ..report._sentences import legend_of  # a layer above, so it loads only now

        return legend_of(self)

    def row(self) -> dict[str, Any]:
        """Return the measured columns of one row of ``measure_peaks``."""
        trials = self.trials
        row: dict[str, Any] = {
            "n_trials": self.n_trials,
            "detected": self.detected,
            "p_value": self.p_value,
            "snr": trials.snr if self.tested else np.nan,
        }
        for name in trials.search.columns:
            values = self.cursors.get(name)
            known = values is not None and len(values) > 1 and self.tested
            row[name] = np.nan if values is None else values[0]
            row[f"{name}_se"] = self.cursors[name][1:].std(ddof=1) if known else np.nan
        repeated = self.tested and len(trials.data) > 1
        return row | {
            "split_half_r": trials.halves()[1] if repeated else np.nan,
            "double_peak": self.double_peak,
            **reason_columns(self.remarks),
        }

    def withhold(self, reason: Remark) -> Measurement:
        """Return a copy that reports nothing but the reason."""
        return Measurement(self.trials, self.p_value, remarks=(reason,), withheld=True)

    def response_shape(self) -> Shape | None:
        """Return the fitted response as a template, if its peak is reported."""
        if self.fitted is None or np.isnan(self.latency.value):
            return None
        grid, wave = self.fitted.grid, self.fitted.waveform
        height = np.interp(self.latency.value, grid, wave)
        if height < 0.2 * np.ptp(wave):  # a peak on the slope of a larger wave
            height = np.nan_to_num(self.amplitude.value, nan=np.ptp(wave))
        return SampledShape(grid - self.latency.value, wave / height)

    def trial_latencies(self) -> np.ndarray:
        """Return the latency in each trial; NaN where there is none."""
        trials, fourier = self.trials, self.trials.fourier
        shape = self.response_shape()
        if shape is None:
            return np.full(len(trials.data), np.nan)
        coefs = fourier(trials.data)
        noise = trials.noise.power
        top, _, _ = match_template(coefs, noise, shape, fourier, trials.window)
        return np.where(top.highest, top.time, np.nan)


def measure(
    trials: ChannelTrials,
    alpha: float = 0.05,
    confidence: float = 0.95,
    random_state: Seed = 0,
    *,
    shape: Shape | None = None,
    refine: bool = True,
    n_draws: int = N_BOOTSTRAP,
    guess: bool = False,
    placed: Mapping[str, Placement] | None = None,
    prior: Prior | None = None,
) -> Measurement:
    """Test for a response, and measure its peaks.

    With ``guess``, the template is fitted even where the test finds no response.
    ``placed`` is a reader's word on some peaks, by their names. ``prior`` gives log
    odds that are added to the scores of the candidate waves, by their times.
    """
    check_levels(alpha=alpha, confidence=confidence)
    places = _by_place(trials, placed or {})
    if not len(trials.data):
        return Measurement(
            trials, remarks=(Remark("no_usable_trials"), *trials.remarks)
        )
    rng, search = np.random.default_rng(random_state), trials.search
    p_value = trials.p_value(rng)
    test = Measurement(trials, p_value, bool(p_value < alpha))
    absent = p_value >= alpha
    picker = PeakPicker(trials, rng, n_draws, places, prior, shape, refine, absent)
    context = trials.remarks
    if trials.stimulus_artifact is not None:
        context = (Remark("stimulus_artifact", time=trials.stimulus_artifact), *context)
    if search.main in places:
        fitted = picker.fit_placed()
    elif absent:
        return replace(
            test,
            remarks=(_why_absent(trials, alpha, rng), *context),
            fitted=picker.guess() if guess else None,
            candidates=picker.candidates(),
        )
    else:
        fitted = picker.fit()
    cursors = picker.cursors(fitted)
    latency = amplitude = Estimate()
    read = cursors.columns.get(search.column(*search.pairs[0]), np.array([np.nan]))
    if fitted is None and search.column(search.main) in cursors.columns:
        latency = Estimate(float(cursors.columns[search.column(search.main)][0]))
        amplitude = _estimate(read, trials, confidence, 0.0)
    elif fitted is not None and not fitted.fault:
        latency = _estimate(fitted.latency, trials, confidence)
        amplitude = _estimate(fitted.amplitude, trials, confidence, 0.0)
    later = None if search.main in places else picker.larger_past_window()
    if fitted is not None and later == fitted.rival:
        later = None
    remarks = [
        fitted and fitted.fault,
        *_readers_remarks(search, places, cursors.columns),
        *cursors.remarks,
        *_ambiguities(trials, fitted, cursors.double),
        None if later is None else Remark("larger_wave_past_window", time=later),
        None if trials.testable else trials.why_untested,
        *context,
    ]
    return replace(
        test,
        latency=latency,
        amplitude=amplitude,
        cursors=cursors.columns,
        double_peak=cursors.double,
        remarks=tuple(filter(None, remarks)),
        fitted=fitted,
        candidates=picker.candidates(),
    )


def _why_absent(
    trials: ChannelTrials, alpha: float, rng: np.random.Generator
) -> Remark:
    """Return the remark on an average in which the test found no response."""
    alone = [one.p_value(rng) < alpha for one in trials.each_average()]
    return Remark("replicates_disagree" if alone and all(alone) else "no_response")


def _by_place(
    trials: ChannelTrials, placed: Mapping[str, Placement]
) -> dict[int, Placement]:
    """Check a reader's placements, and key them by their places in the search."""
    names, (first, last) = (
        [peak.name for peak in trials.search.peaks],
        trials.times[[0, -1]],
    )
    for name, (time, _) in placed.items():
        trials.search.protocol.peak(name)
        if time is not None and not first <= time <= last:
            raise ValueError(
                f"The {name} was placed at {time:g} s, outside the sweep, {first:.3f} "
                f"to {last:.3f} s. Give its time in seconds."
            )
    return {names.index(name): placement for name, placement in placed.items()}


def _readers_remarks(
    search: PeakSearch,
    placed: Mapping[int, Placement],
    cursors: dict[str, np.ndarray],
) -> Iterator[Remark]:
    """Say what a reader decided, of the main peak first."""
    for place in sorted(placed, key=lambda place: (place != search.main, place)):
        name, read = search.peaks[place].name, cursors.get(search.column(place))
        if placed[place].time is None:
            yield Remark("peak_absent_by_reader", peak=name)
        elif read is not None and len(read) == 1:
            yield Remark("peak_placed_by_reader", peak=name)
        elif read is not None:
            yield Remark("peak_chosen_by_reader", peak=name)


def _ambiguities(
    trials: ChannelTrials, fitted: PeakFit | None, double: bool
) -> list[Remark]:
    found = [Remark("double_peak")] * double
    main = trials.search.protocol.main
    if fitted is not None and fitted.rival is not None:
        found.append(Remark("other_wave_possible", time=fitted.rival, peak=main))
    if fitted is not None and fitted.inverted is not None:
        found.append(Remark("looks_inverted", time=fitted.inverted, peak=main))
    return found


def _estimate(
    values: np.ndarray,
    trials: ChannelTrials,
    confidence: float,
    least: float = -np.inf,
) -> Estimate:
    if np.isnan(values[0]) or len(values) == 1 or not trials.testable:
        return Estimate(float(values[0]))
    ends = bootstrap_interval(values[0], values[1:], trials.noise.dof + 1, confidence)
    low, high = np.maximum(ends, least).tolist()
    return Estimate(float(values[0]), low, high, values[1:])


def trials_by_condition(
    data: Any, picks: Any = None, **options: Any
) -> dict[tuple[str, str], ChannelTrials]:
    """Return the trials of each condition and channel; see :func:`select`."""
    if not are_averages(data):
        return select(data, picks, **options).by_condition()
    return {
        (name, channel): trials
        for name, group in group_replicates(data).items()
        for (_, channel), trials in select(group, picks, **options)
        .by_condition()
        .items()
    }


def measure_conditions(
    data: Any,
    picks: Any = None,
    *,
    alpha: float = 0.05,
    random_state: Seed = 0,
    **options: Any,
) -> dict[tuple[str, str], Measurement]:
    """Measure each condition and channel; the options are :func:`select`'s."""
    check_levels(alpha=alpha)
    return {
        key: measure(trials, alpha, random_state=random_state)
        for key, trials in trials_by_condition(data, picks, **options).items()
    }


@fill_doc
def measure_peaks(
    epochs: Any,
    picks: Any = None,
    *,
    protocol: str | Protocol | None = None,
    window: tuple[float, float] | None = None,
    polarity: str | None = None,
    weighted: bool | QCLog = False,
    alpha: float = 0.05,
    sfreq: float | None = None,
    tmin: float | None = None,
    random_state: int | np.random.Generator | None = 0,
) -> pd.DataFrame:
    """Measure the peaks of the average of each condition and channel.

    The main peak, such as the P100, is the wave that is likeliest to be the first in
    its window that is no noise and is not dwarfed by another. The others are
    found outward from it, and each needs its own evidence. The values are those
    of a cursor on the average, read between the samples. Noise inflates a cursor's
    amplitude and scatters its time; :class:`SpectralLatencyEstimator` gives fitted
    ones for the same wave.

    Parameters
    ----------
    epochs : Epochs | list of Epochs | Evoked | list of Evoked | ndarray
        Marked trials are left out. Averages take their noise from replicates (equal
        comments, or such as ``RE_1`` and ``RE_2``), which share a row, or else from
        90 ms of baseline. With neither, or with two to five trials, the peaks come
        without errors or a test.
    picks : str | int | sequence | None
        The channels, each measured alone. None is Oz, else the nearest occipital
        channels, else the only channel.
    protocol : "reversal" | "onset" | "flash" | "perg" | Protocol | None
        Names the peaks and their windows. None is N75, P100 and N135. The data are
        not filtered; :func:`make_epochs` applies the protocol's band.
    window : tuple of float | None
        Where the main peak is sought, in seconds; the others' windows move with it.
        None is the protocol's, or 0.07 to 0.2 s without one.
    polarity : "positive" | "negative" | None
        The main peak's sign in the data. None is the protocol's, or positive without
        one. Amplitudes are positive with either.
    %(weighted)s
    alpha : float
        The level of each row's own test for a response.
    %(array_times)s
    random_state : int | numpy.random.Generator | None
        Seeds the test and the bootstrap.

    Returns
    -------
    peaks : pandas.DataFrame
        A row for each ``condition`` and ``channel``, with these columns, named
        after the protocol's peaks:

        ``n_trials``
            The trials in the average.
        ``detected``, ``p_value``, ``snr``
            As from :func:`detect_response`. Where the test finds no response,
            all times and amplitudes are NaN.
        ``n75_latency``, ``p100_latency``, ``n135_latency``
            In seconds; NaN for a peak that the average does not show.
        ``n75_p100_amplitude``, ``p100_n135_amplitude``
            Peak to peak, in volts. Where a trough is missing, from the foot of the
            flank, and ``reason`` says so.
        the same five, ending in ``_se``
            Bootstrap standard errors.
        ``split_half_r``
            The correlation over the window between the averages of the odd and
            the even trials.
        ``double_peak``
            Whether the main peak is W-shaped. Its time is then the higher top's.
        ``reason``, ``reason_codes``
            Why a value is missing or doubtful, in words and as codes that are
            separated by spaces; empty if none is.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(latency=0.112, noise=3e-6, random_state=0)
    >>> row = vq.measure_peaks(epochs).iloc[0]
    >>> print(f"{row.channel}: P100 at {row.p100_latency * 1e3:.0f} ms")
    Oz: P100 at 112 ms
    >>> list(vq.measure_peaks(epochs, protocol="flash").filter(regex="y$|de$"))
    ['n2_latency', 'p2_latency', 'n2_p2_amplitude']
    """
    measurements = measure_conditions(
        epochs,
        picks,
        protocol=protocol,
        window=window,
        polarity=polarity,
        weighted=weighted,
        alpha=alpha,
        sfreq=sfreq,
        tmin=tmin,
        random_state=random_state,
    )
    return pd.DataFrame(
        {"condition": condition, "channel": channel} | measurement.row()
        for (condition, channel), measurement in measurements.items()
    )
