"""Transient responses, the nuisances to lay over them, and the measures to try."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import signal
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

import mne_vepqc as vq

from .decoding import gratings
from .outcomes import (
    Z_MISSED,
    Answer,
    Family,
    Measure,
    NotApplicableError,
    detection,
    false_alarm,
    remark_codes,
)

#: The main peak's column and window, and how long the waves last beside a P100's.
PROTOCOLS = {
    "reversal": ("p100_latency", (0.07, 0.21), 1.0),
    "perg": ("p50_latency", (0.035, 0.085), 0.4),
}
#: In seconds: the widest interval to rely on, and the standard error that stands for
#: the ways to define the time of a top, such as by a cursor or a fit.
WIDEST, DEFINITION = 0.02, 0.001


@dataclass(frozen=True)
class Response:
    """One channel's trials, or replicate averages, and the reference for them."""

    data: np.ndarray
    times: np.ndarray
    #: The mean of all that the source holds of this response, and its main peak's time.
    reference: np.ndarray
    latency: float
    latency_error: float
    #: The reference's range around that peak, by which nuisances are sized.
    height: float
    protocol: str = "reversal"
    are_averages: bool = False
    #: The events' samples; None is one a second.
    onsets: np.ndarray | None = None

    @property
    def sfreq(self) -> float:
        """The sampling rate."""
        return round((len(self.times) - 1) / np.ptp(self.times), 6)

    @property
    def pace(self) -> float:
        """How long the waves last, beside a P100's."""
        return PROTOCOLS[self.protocol][2]

    def plus(self, wave: np.ndarray) -> Response:
        """Add something that is no part of the response."""
        return replace(self, data=self.data + wave)

    def through(self, change: Callable, times: np.ndarray | None = None) -> Response:
        """Change the data and the reference alike, and find the latter's top again."""
        times = self.times if times is None else times
        reference = change(self.reference)
        latency = top_time(reference, times, self.latency)
        data = change(self.data)
        return replace(
            self, data=data, times=times, reference=reference, latency=latency
        )

    def to_mne(self) -> Any:
        """Return Epochs, or a list of replicate Evoked."""
        name = "ERG" if self.protocol == "perg" else "Oz"
        info, tmin = mne.create_info([name], self.sfreq, "eeg"), self.times[0]
        if self.are_averages:
            return [mne.EvokedArray([row], info, tmin, "run") for row in self.data]
        events = np.ones((len(self.data), 3), dtype=int)
        steady = round(self.sfreq) * np.arange(1, len(events) + 1)
        events[:, 0] = steady if self.onsets is None else self.onsets
        return mne.EpochsArray(self.data[:, None], info, events, tmin)


#: Two responses to compare. The nuisance goes over the first.
Pair = tuple[Response, Response]
Disturb = Callable[[Response], Response]


def top_time(wave: np.ndarray, times: np.ndarray, near: float) -> Any:
    """Return the time of the highest point within 15 ms, after a smoothing by 2 ms."""
    smooth = gaussian_filter1d(wave, 0.002 / (times[1] - times[0]), mode="nearest")
    fine = near + np.linspace(-0.015, 0.015, 301)
    return fine[CubicSpline(times, smooth, axis=-1)(fine).argmax(axis=-1)]


def _response(
    reference: np.ndarray,
    times: np.ndarray,
    near: float,
    rows: np.ndarray,
    n_averaged: int,
    **fields: Any,
) -> Response:
    """Label a mean of ``n_averaged`` rows, whose noise is that of ``rows``."""
    latency = top_time(reference, times, near)
    signs = np.random.default_rng(0).choice([-1, 1], (100, len(rows)))
    noise = signs @ (rows - rows.mean(axis=0)) / np.sqrt((len(rows) - 1) * n_averaged)
    error = np.hypot(top_time(reference + noise, times, latency).std(), DEFINITION)
    height = np.ptp(reference[np.abs(times - latency) < 0.05])
    return Response(rows, times, reference, latency, error, height, **fields)


def _pool(trials: np.ndarray, times: np.ndarray, near: float) -> Response:
    """Label the trials to draw from. Their mean's noise is no allowance for a draw.

    A draw is part of that mean, and so nearer to it than to the true response.
    """
    trials = trials - trials[:, times < 0].mean(axis=1, keepdims=True)
    pool = _response(trials.mean(axis=0), times, near, trials, len(trials))
    return replace(pool, latency_error=DEFINITION)


# Sources


def _derived(name: str) -> Path:
    return Path(os.environ.get("MNE_VEPQC_DATA", ""), "derived", name)


@cache
def _simulated() -> list[Response]:
    epochs = vq.simulate_vep(400, ["Oz"], sfreq=500, noise=6e-6, random_state=0)
    return [_pool(epochs.get_data()[:, 0], epochs.times, 0.1)]


@cache
def _checkerboard(key: str, sfreq: float) -> list[Response]:
    if not (path := _derived("checkerboard.npz")).exists():
        return []
    trials = 1e-6 * np.load(path)[key].astype(float)
    trials = mne.filter.filter_data(trials, sfreq, 1, 100, method="iir")
    times = (np.arange(trials.shape[1]) - trials.shape[1] // 2) / sfreq
    sweep = (times >= -0.2) & (times <= 0.5)
    return [_pool(trials[:, sweep], times[sweep], 0.115)]


@cache
def _muse() -> list[Response]:
    if not (path := _derived("muse-responses.npz")).exists():
        return []
    times = (np.arange(129) - 26) / 256
    sessions = np.load(path).values()
    return [_pool(1e-6 * x[:, 10:].astype(float), times, 28 / 256) for x in sessions]


@cache
def _gratings() -> list[Response]:
    epochs = gratings(decim=1).pick("POz")
    return [
        _pool(epochs[name].get_data()[:, 0], epochs.times, 0.15)
        for name in epochs.event_id
    ]


def _trials(
    load: Callable[[], list[Response]], n_trials: int, draw: int, rng: Generator
) -> Pair | None:
    """Return two sets of trials that share none, from each response in turn."""
    if not (pools := load()):
        return None
    pool = pools[draw % len(pools)]
    data = rng.permutation(pool.data)[: 2 * n_trials]
    return replace(pool, data=data[:n_trials]), replace(pool, data=data[n_trials:])


def _highest_top(wave: np.ndarray, times: np.ndarray, span: tuple) -> float | None:
    smooth = gaussian_filter1d(wave, 0.004 / (times[1] - times[0]), mode="nearest")
    tops = [at for at in signal.find_peaks(smooth)[0] if span[0] < times[at] < span[1]]
    return times[max(tops, key=lambda at: smooth[at])] if tops else None


@cache
def _p1_averages() -> list[Pair]:
    """Return single averages with a baseline; a pair differs in the face's mood."""
    if not (path := _derived("p1-averages.csv")).exists():
        return []
    evokeds, found = vq.read_averages(path), []
    times = evokeds[0].times
    for person in np.reshape([one.data[0] for one in evokeds], (-1, 8, len(times))):
        near = _highest_top(person.mean(axis=0), times, (0.085, 0.165))
        for row in person:
            own = _highest_top(row, times, (near - 0.02, near + 0.02)) or near
            one = _response(row, times, own, person, 1, are_averages=True)
            found.append(replace(one, data=row[None]))
    return [(one, found[at ^ 2]) for at, one in enumerate(found)]


@cache
def _pattern_ergs() -> list[Pair]:
    """Return both eyes of the healthy people who were recorded at least twice."""
    folder, pairs = vq.datasets.fetch("perg").parent, []
    people = pd.read_csv(folder / "participants_info.csv", index_col="id_record")
    for name in vq.datasets.list_recordings("perg"):
        path = vq.datasets.fetch("perg", name)
        if people["diagnosis1"][int(path.stem)] != "Normal":
            continue
        evokeds, eyes = vq.read_averages(path), []
        times, fields = evokeds[0].times, {"protocol": "perg", "are_averages": True}
        for eye in ("RE", "LE"):
            rows = np.array([e.data[0] for e in evokeds if e.comment.startswith(eye)])
            mean = rows.mean(axis=0)
            if len(rows) > 1 and (near := _highest_top(mean, times, (0.04, 0.07))):
                eyes.append(_response(mean, times, near, rows, len(rows), **fields))
        if len(eyes) == 2:
            pairs += [(eyes[0], eyes[1]), (eyes[1], eyes[0])]
    return pairs


def _averages(load: Callable[[], list[Pair]], draw: int, _: Generator) -> Pair | None:
    """Return each pair in turn, in a fixed random order."""
    if not (pairs := load()):
        return None
    return pairs[np.random.default_rng(0).permutation(len(pairs))[draw % len(pairs)]]


SOURCES = {
    "simulated": partial(_trials, _simulated, 40),
    "checkerboard-a": partial(_trials, partial(_checkerboard, "a", 512.0), 32),
    "checkerboard-b": partial(_trials, partial(_checkerboard, "b", 250.0), 15),
    "muse": partial(_trials, _muse, 400),
    "gratings": partial(_trials, _gratings, 40),
    "p1": partial(_averages, _p1_averages),
    "perg": partial(_averages, _pattern_ergs),
}


# Nuisances


def _bump(one: Response, time: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((one.times - time) / (width * one.pace)) ** 2)


def _background(one: Response, size: float) -> float:
    """Return a multiple of the height, or what is left of it in a mean of 64 trials."""
    return size * one.height / (8 if one.are_averages else 1)


def artifact(one: Response, rng: Generator) -> Response:
    """Add a spike of either sign at 8 ms, 2 to 8 times as high as the response."""
    size = rng.choice([-1, 1]) * rng.uniform(2, 8) * one.height
    return one.plus(size * _bump(one, 0.008 * one.pace, 0.003))


def artifact_tail(one: Response, rng: Generator) -> Response:
    """Add a jump at the stimulus, from which the amplifier recovers in about 50 ms."""
    size = rng.choice([-1, 1]) * rng.uniform(2, 8) * one.height
    decay = np.exp(-np.abs(one.times) / (0.015 * one.pace))
    return one.plus(size * (one.times >= 0) * decay)


def late_wave(one: Response, rng: Generator, *, past: bool) -> Response:
    """Add a broad wave, about as high as the peak, late in its window or past it."""
    end = PROTOCOLS[one.protocol][1][1]
    time = end + one.pace * (rng.uniform(0.01, 0.05) if past else -0.015)
    if time - one.latency < 0.06 * one.pace:  # it would move the peak itself
        raise NotApplicableError
    # It is part of the response, so data without one do not get it.
    size = rng.uniform(0.4, 1.5 if past else 0.8) * one.height * one.reference.any()
    return one.plus(size * _bump(one, time, 0.018))


def delay(one: Response, rng: Generator) -> Response:
    """Delay everything by 10 to 80 ms, which may take the peak out of its window."""
    steps = round(rng.uniform(0.01, 0.08) * one.pace * one.sfreq)
    source = np.abs(np.arange(len(one.times)) - steps)
    later = replace(one, latency=one.latency + steps / one.sfreq)
    return later.through(lambda data: data[..., source])


def inverted(one: Response, _: Generator) -> Response:
    """Swap the electrodes, and do not say so."""
    return replace(one, data=-one.data)


def drift(one: Response, rng: Generator) -> Response:
    """Add slopes, of which the rows share a part: a response's height in 0.5 s."""
    slopes = rng.normal(0, _background(one, 6), (len(one.data), 1))
    return one.plus((slopes + rng.choice([-2, 2]) * one.height) * one.times / one.pace)


def rhythm(one: Response, rng: Generator, *, freqs: tuple, size: float) -> Response:
    """Add a sinusoid with a new phase in each row."""
    phases = rng.uniform(0, 2 * np.pi, (len(one.data), 1))
    wave = np.sin(2 * np.pi * rng.choice(freqs) * one.times + phases)
    return one.plus(_background(one, size) * wave)


def locked_hum(one: Response, rng: Generator) -> Response:
    """Add hum that stays in the average, as when stimuli keep step with the mains."""
    phase = 2 * np.pi * (rng.choice([50, 60]) * one.times + rng.uniform())
    return one.plus(0.15 * one.height * np.sin(phase))


def spoiled_trials(one: Response, rng: Generator, *, kind: str) -> Response:
    """Add a blink, a burst or a step, 8 times the response, to one trial in ten."""
    if one.are_averages:
        raise NotApplicableError
    times = rng.uniform(one.times[0], one.times[-1], (len(one.data), 1))
    hit = rng.permutation(len(one.data))[:, None] < len(one.data) / 10
    wave = {
        "blink": _bump(one, times, 0.05),
        "muscle": _bump(one, times, 0.1) * rng.normal(0, 0.5, one.data.shape),
        "step": one.times > times,
    }[kind]
    return one.plus(8 * one.height * hit * wave)


def band(one: Response, rng: Generator, *, kind: str, edges: tuple) -> Response:
    """Filter without a phase shift."""
    sos = signal.butter(2, rng.choice(edges), kind, fs=one.sfreq, output="sos")
    padding = {"padtype": "even", "padlen": len(one.times) - 1}
    return one.through(partial(signal.sosfiltfilt, sos, **padding))


def rate(one: Response, rng: Generator) -> Response:
    """Sample at half or twice the rate."""
    up, down = ((1, 2), (2, 1))[rng.integers(2)]
    sfreq = one.sfreq * up / down
    change = partial(signal.resample_poly, up=up, down=down, axis=-1, padtype="line")
    first = round(one.times[0] * sfreq)
    times = (first + np.arange(len(change(one.reference)))) / sfreq
    return one.through(change, times)


def _cropped(one: Response, start: float, stop: float) -> Response:
    kept = (one.times >= start) & (one.times <= stop)
    return one.through(lambda data: data[..., kept], one.times[kept])


def short_sweep(one: Response, rng: Generator) -> Response:
    """End the sweep 40 to 130 ms after the peak, often inside its window."""
    return _cropped(one, -np.inf, one.latency + rng.uniform(0.04, 0.13) * one.pace)


def no_baseline(one: Response, rng: Generator) -> Response:
    """Start the sweep at the stimulus, and leave an offset in each row."""
    offsets = rng.normal(5, 5, (len(one.data), 1)) * one.height
    return _cropped(one, 0, np.inf).plus(offsets)


def stimulus_rate(one: Response, rng: Generator, *, rates: tuple) -> Response:
    """Cut the trials from a recording with so many stimuli a second.

    Its background is the trials' residuals, faded into each other at constant power.
    """
    if one.are_averages:
        raise NotApplicableError
    n_trials, n_times = one.data.shape
    gap, spare = round(one.sfreq / rng.uniform(*rates)), 8
    starts = gap * np.arange(n_trials + 2 * spare)
    recording = np.zeros(starts[-1] + 2 * n_times)
    residuals = (one.data - one.reference) * signal.windows.cosine(n_times)
    for count, start in enumerate(range(0, starts[-1] + n_times, n_times // 2)):
        sign = rng.choice([-1, 1])
        recording[start : start + n_times] += sign * residuals[count % n_trials]
    fade = np.interp(one.times, [0, 0.03, 0.3, one.times[-1]], [0, 1, 1, 0])
    for start in starts:
        recording[start : start + n_times] += fade * one.reference
    starts = starts[spare:-spare]
    data = recording[starts[:, None] + np.arange(n_times)]
    return replace(one, data=data, onsets=starts)


NUISANCES = {
    "none": lambda one, _: one,
    "artifact": artifact,
    "artifact-tail": artifact_tail,
    "late-wave": partial(late_wave, past=False),
    "wave-past-window": partial(late_wave, past=True),
    "delay": delay,
    "inverted": inverted,
    "drift": drift,
    "alpha": partial(rhythm, freqs=(8.5, 10, 11.5), size=1.0),
    "hum": partial(rhythm, freqs=(50, 60), size=2.0),
    "locked-hum": locked_hum,
    "blinks": partial(spoiled_trials, kind="blink"),
    "muscle": partial(spoiled_trials, kind="muscle"),
    "steps": partial(spoiled_trials, kind="step"),
    "low-pass": partial(band, kind="lowpass", edges=(20, 30)),
    "high-pass": partial(band, kind="highpass", edges=(3, 5)),
    "rate": rate,
    "short-sweep": short_sweep,
    "no-baseline": no_baseline,
    "overlap": partial(stimulus_rate, rates=(1.8, 2.6)),
    "fast-stimuli": partial(stimulus_rate, rates=(4, 10)),
}


# Measures


def _latency(one: Response, value: float, interval: tuple, codes: list) -> Answer:
    reference = one.latency, one.latency_error
    return Answer("latency", value, interval, *reference, tuple(codes), WIDEST)


def _difference(pair: Pair, value: float, interval: tuple, codes: list) -> Answer:
    """Judge the second response's latency less the first's."""
    first, second = pair
    error = np.hypot(first.latency_error, second.latency_error)
    if not first.are_averages:  # both have one reference, whose error cancels
        error = DEFINITION
    reference, widest = second.latency - first.latency, np.sqrt(2) * WIDEST
    return Answer("difference", value, interval, reference, error, tuple(codes), widest)


def peaks(pair: Pair, disturb: Disturb) -> list[Answer]:
    """Judge the cursor's time of the main peak."""
    one = disturb(pair[0])
    with remark_codes() as codes:
        row = vq.measure_peaks(one.to_mne(), protocol=one.protocol).iloc[0]
    column = PROTOCOLS[one.protocol][0]
    value, reach = row[column], Z_MISSED * row[f"{column}_se"]
    codes += row.reason_codes.split()
    return [_latency(one, value, (value - reach, value + reach), codes)]


def estimator(pair: Pair, disturb: Disturb) -> list[Answer]:
    """Judge the fitted time of the main peak."""
    one = disturb(pair[0])
    with remark_codes() as codes:
        fit = vq.SpectralLatencyEstimator(protocol=one.protocol).fit(one.to_mne())
    value = np.nan if fit.p_value_ >= fit.alpha else fit.latency_
    return [_latency(one, value, fit.latency_ci_, codes)]


def detect(pair: Pair, disturb: Disturb) -> list[Answer]:
    """Test the trials, and the same trials with their response taken out."""
    one = pair[0]
    if one.are_averages:
        return []
    residuals = one.data - one.reference
    signs = np.resize([1, -1], len(residuals))[:, None]
    empty = replace(one, data=signs * residuals, reference=0 * one.reference)
    with remark_codes():
        found = vq.detect_response(disturb(one).to_mne(), protocol=one.protocol)
    with remark_codes() as codes:
        null = vq.detect_response(disturb(empty).to_mne(), protocol=one.protocol)
    return [detection(found.detected), false_alarm(null.p_value, codes)]


def compare(pair: Pair, disturb: Disturb) -> list[Answer]:
    """Judge the difference in time from an undisturbed response, and the ratio."""
    first, second = disturb(pair[0]), pair[1]
    with remark_codes() as codes:
        table = vq.compare_responses(
            first.to_mne(), second.to_mne(), protocol=first.protocol
        )
    row = table.loc["latency_difference"]
    interval, said = (row.ci_low, row.ci_high), codes + row.reason_codes.split()
    answers = [_difference((first, second), row.estimate, interval, said)]
    # The true ratio is one, unless the nuisance changes the response's own waveform.
    if not first.are_averages and first.reference is second.reference:
        row = table.loc["amplitude_ratio"]
        value, *ends = np.log([row.estimate, row.ci_low, row.ci_high])
        said = tuple(codes + row.reason_codes.split())
        answers.append(Answer("log ratio", value, tuple(ends), 0.0, 0.03, said))
    return answers


def match(pair: Pair, disturb: Disturb) -> list[Answer]:
    """Judge the whole waveform's delay from an undisturbed response, and the gain."""
    first, second = disturb(pair[0]), pair[1]
    with remark_codes() as codes:
        found = vq.measure_delay(
            first.to_mne(), second.to_mne(), protocol=first.protocol
        )
    said = codes + found.reason_codes.split()
    answers = [_difference((first, second), found.delay, found.delay_ci, said)]
    if not first.are_averages and first.reference is second.reference:
        value, *ends = np.log([found.gain, *found.gain_ci])
        answers.append(Answer("log ratio", value, tuple(ends), 0.0, 0.03, tuple(said)))
    return answers


def examine(pair: Pair, disturb: Disturb) -> list[Answer]:
    """Judge the disturbed eye's time, and its difference from the other's.

    Shortfalls from the protocol are no doubt here, since every source has some.
    """
    first, second = disturb(pair[0]), pair[1]
    if not np.array_equal(first.times, second.times):  # both eyes need the same sweep
        other = disturb(replace(second, latency=pair[0].latency))
        latency = top_time(other.reference, other.times, second.latency)
        second = replace(other, latency=latency)
    with remark_codes() as codes:
        exam = vq.examine_eyes(first.to_mne(), second.to_mne(), protocol=first.protocol)
    row, between = exam.measures.iloc[0], exam.between_eyes.iloc[0]
    interval = row.latency_ci_low, row.latency_ci_high
    ends = between.latency_difference_ci_low, between.latency_difference_ci_high
    said = codes + " ".join([between.reason_codes, *exam.measures.reason_codes]).split()
    return [
        _latency(first, row.latency, interval, codes + row.reason_codes.split()),
        _difference((first, second), between.latency_difference, ends, said),
    ]


def average(function: Callable, pair: Pair, disturb: Disturb) -> list[Answer]:
    """Judge an average's size around the peak, in units of the reference's.

    It has no interval, so it is given that of the plain mean of the same trials, and
    is held against that mean with a standard error of 3%.
    """
    if pair[0].are_averages:
        return []
    one = disturb(pair[0])
    with remark_codes() as codes:
        evoked = function(one.to_mne())
    near = np.abs(one.times - one.latency) < 0.05
    wave = signal.detrend(one.reference[near])
    sizes = one.data[:, near] @ wave / (wave @ wave)
    value = evoked.data[0, near] @ wave / (wave @ wave)
    value = np.nan if "denoised_average_flat" in codes else value
    reach = Z_MISSED * sizes.std(ddof=1) / np.sqrt(len(sizes))
    interval = value - reach, value + reach
    return [Answer("size", value, interval, sizes.mean(), 0.03, tuple(codes))]


MEASURES = {
    "estimator": Measure(estimator, 2),
    "peaks": Measure(peaks, 1),
    "detect": Measure(detect, 3),
    "compare": Measure(compare, 1),
    "delay": Measure(match, 1),
    "examine": Measure(examine, 1),
    "weighted": Measure(partial(average, vq.weighted_average), 1),
    "denoised": Measure(partial(average, vq.denoised_average), 1),
}
TRANSIENT = Family(SOURCES, NUISANCES, MEASURES)
