"""Steady-state responses, the nuisances to lay over them, and the measures to try."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import mne
import numpy as np
from numpy.random import Generator
from scipy import signal, stats

import mne_vepqc as vq

from .outcomes import (
    Z_MISSED,
    Answer,
    Family,
    Measure,
    detection,
    false_alarm,
    remark_codes,
)
from .ssvep_data import SFREQ, derived, pool

#: The share of trials that a decoder is told that it may name wrongly.
FALSE_ALARM = 0.05


@dataclass(frozen=True)
class Flicker:
    """Trials of 4 s, of which the middle two are used, and their stimuli."""

    data: np.ndarray
    sfreq: float
    #: Each trial's frequency, and those of all the targets.
    freqs: np.ndarray
    targets: np.ndarray
    #: The complex amplitude at the first channel, if the response was put there.
    truth: complex | None = None
    #: If set, windows of 1 s follow each other by so many cycles of the stimulus.
    step: float | None = None
    #: A random number, which picks the target to measure and a frequency without one.
    choice: int = 0

    @property
    def times(self) -> np.ndarray:
        """The samples' times."""
        return np.arange(self.data.shape[-1]) / self.sfreq

    @property
    def size(self) -> float:
        """The deviation of the EEG above 4 Hz, by which nuisances are sized."""
        sos = signal.butter(2, (4, 40), "bandpass", fs=self.sfreq, output="sos")
        return float(np.median(signal.sosfiltfilt(sos, self.data[:, 0]).std(axis=1)))

    def plus(self, wave: np.ndarray, rng: Generator) -> Flicker:
        """Add ``(n_trials, n_times)``, in units of ``size``, with a spatial pattern."""
        pattern = self.size * rng.uniform(0.5, 1.5, (self.data.shape[1], 1))
        return replace(self, data=self.data + pattern * np.atleast_2d(wave)[:, None])

    def one_target(self) -> Flicker:
        """Keep one target's trials, at the first channel."""
        own = self.freqs == self.targets[self.choice % len(self.targets)]
        return replace(self, data=self.data[own, :1], freqs=self.freqs[own])

    def windows(self) -> tuple[mne.BaseEpochs, np.ndarray]:
        """Return the windows, and each one's frequency."""
        rows, starts = np.arange(len(self.data)), np.full(len(self.data), 1.0)
        if self.step:
            each = [np.arange(1, 2.5, self.step / freq) for freq in self.freqs]
            rows, starts = np.repeat(rows, list(map(len, each))), np.concatenate(each)
        firsts = np.round(starts * self.sfreq).astype(int)
        n_times = round((1 if self.step else 2) * self.sfreq)
        data = [
            self.data[r, :, a : a + n_times] for r, a in zip(rows, firsts, strict=True)
        ]
        events = np.ones((len(rows), 3), dtype=int)
        events[:, 0] = firsts + rows * 2 * len(self.times)
        info = mne.create_info(self.data.shape[1], self.sfreq, "eeg")
        return mne.EpochsArray(np.array(data), info, events), self.freqs[rows]


Disturb = Callable[[Flicker], Flicker]


# Sources


def _flicker(
    data: np.ndarray, sfreq: float, freqs: Any, n_channels: int = 8
) -> Flicker:
    """Keep the channels with the most power at the stimuli, the clearest first."""
    freqs, data = np.asarray(freqs, dtype=float), np.asarray(data, dtype=float)
    slopes = np.diff(data)
    waves = np.exp(2j * np.pi * np.outer(freqs, np.arange(slopes.shape[-1])) / sfreq)
    shares = np.abs(np.einsum("nct,nt->nc", slopes, waves)) / slopes.std(axis=2)
    best = np.argsort(-shares.mean(axis=0))[:n_channels]
    return Flicker(data[:, best], sfreq, freqs, np.unique(freqs))


@cache
def _recordings(dataset: str, tmin: float) -> list[Flicker]:
    trials = pool(dataset, tmin, tmin + 4)
    shown = trials.labels != "rest"
    masks = [shown & (trials.recordings == one) for one in np.unique(trials.recordings)]
    return [_flicker(trials.data[own], SFREQ, trials.labels[own]) for own in masks]


@cache
def _converted(names: tuple[str, ...], sfreq: float, first: int) -> list[Flicker]:
    return [
        _flicker(one["X"][..., first : first + round(4 * sfreq)], sfreq, one["freq"])
        for one in map(derived, names)
        if one is not None
    ]


def _each_in_turn(load: Callable, draw: int, rng: Generator) -> Flicker | None:
    if not (found := load()):
        return None
    return replace(found[draw % len(found)], choice=int(rng.integers(10**6)))


def _planted(background: np.ndarray, rng: Generator) -> Flicker:
    """Put three phase-locked targets, with a second harmonic, into a background."""
    targets = rng.choice([6.0, 13.0, 17.0]) + np.array([0.0, 1.0, 2.0])
    freqs = np.resize(targets, len(background))
    one = Flicker(background, SFREQ, freqs, targets, choice=int(rng.integers(10**6)))
    truth = 0.5 * one.size * np.exp(2j * np.pi * rng.uniform())
    turn = np.exp(2j * np.pi * np.outer(freqs, one.times - 1))
    pattern = 0.8 ** np.arange(background.shape[1])[:, None]
    wave = (truth * (turn + 0.4 * turn**2)).real[:, None]
    return replace(one, data=background + pattern * wave, truth=truth)


def _simulated(_: int, rng: Generator) -> Flicker:
    seed = int(rng.integers(2**31))
    epochs = vq.simulate_ssvep([13], 24, amplitude=0, random_state=seed)
    return _planted(epochs.get_data()[:, :4], rng)


def _planted_in_rest(draw: int, rng: Generator) -> Flicker:
    trials = pool("exoskeleton", 1, 5)
    people = np.unique(trials.subjects)
    own = (trials.labels == "rest") & (trials.subjects == people[draw % len(people)])
    return _planted(rng.permutation(trials.data[own])[:24], rng)


_PEOPLE = tuple(f"many-targets-{person}" for person in ("S02", "S08", "S10"))
SOURCES = {
    "simulated-flicker": _simulated,
    "planted-in-rest": _planted_in_rest,
    "exoskeleton": partial(_each_in_turn, partial(_recordings, "exoskeleton", 1)),
    "muse-ssvep": partial(_each_in_turn, partial(_recordings, "muse-ssvep", -0.5)),
    "phase-locked": partial(
        _each_in_turn, partial(_converted, ("phase-locked",), 240.0, 240)
    ),
    "many-targets": partial(_each_in_turn, partial(_converted, _PEOPLE, 250.0, 35)),
}


# Nuisances


def band(one: Flicker, rng: Generator, *, below: float, above: float) -> Flicker:
    """Band-pass, from a share of the lowest target to some hertz past the highest."""
    edges = below * one.targets.min(), one.targets.max() + above
    method = rng.choice(["fir", "iir"])
    options = {"l_trans_bandwidth": 2.0} if method == "fir" and edges[0] < 8 else {}
    edges = max(edges[0], 2.0), edges[1]
    data = mne.filter.filter_data(one.data, one.sfreq, *edges, method=method, **options)
    return replace(one, data=data)


def rate(one: Flicker, rng: Generator) -> Flicker:
    """Sample at half or twice the rate."""
    up, down = ((1, 2), (2, 1))[rng.integers(2)]
    data = signal.resample_poly(one.data, up, down, axis=-1, padtype="line")
    return replace(one, data=data, sfreq=one.sfreq * up / down)


def drift(one: Flicker, rng: Generator) -> Flicker:
    """Add slopes, and a decay that all trials share."""
    slopes = rng.normal(5, 5, (len(one.data), 1))
    return one.plus(slopes * one.times + 30 * np.exp(-one.times), rng)


def alpha(one: Flicker, rng: Generator) -> Flicker:
    """Add a rhythm about 2 Hz wide, as strong as the rest of the EEG."""
    freqs = np.fft.rfftfreq(len(one.times), 1 / one.sfreq)
    gain = np.exp(-0.5 * ((freqs - rng.uniform(9, 11)) / 1.2) ** 2)
    noise = np.fft.rfft(rng.standard_normal((len(one.data), len(one.times))))
    wave = np.fft.irfft(noise * gain, len(one.times))
    return one.plus(wave / wave.std(), rng)


def hum(one: Flicker, rng: Generator, *, n_mains: int, locked: bool) -> Flicker:
    """Add one mains or both, at ten times the EEG, with a second harmonic."""
    for mains in rng.permutation([50, 60])[:n_mains] + rng.uniform(-0.1, 0.1):
        starts = rng.uniform(size=(1 if locked else len(one.data), 1))
        angle = 2 * np.pi * (mains * one.times + starts)
        one = one.plus(10 * np.sin(angle) + 2 * np.sin(2 * angle), rng)
    return one


def artifacts(one: Flicker, rng: Generator, *, kind: str) -> Flicker:
    """Add a blink, a burst of muscle noise or a step to one trial in five."""
    since = one.times - rng.uniform(1, 3, (len(one.data), 1))
    wave = {
        "blink": 20 * np.exp(-0.5 * (since / 0.06) ** 2),
        "muscle": 8 * (np.abs(since) < 0.2) * rng.standard_normal(since.shape),
        "step": 30 * (since > 0) * np.exp(-np.abs(since)),
    }[kind]
    hit = rng.permutation(len(one.data))[:, None] < len(one.data) / 5
    return one.plus(hit * wave, rng)


def onset_response(one: Flicker, rng: Generator) -> Flicker:
    """Add the same transient, 3 to 6 times the EEG, to the start of every window."""
    waves = [np.exp(-0.5 * ((one.times - at) / 0.012) ** 2) for at in (1.1, 1.14)]
    return one.plus(rng.uniform(3, 6) * (waves[0] - 0.6 * waves[1]), rng)


NUISANCES = {
    "none": lambda one, _: one,
    "wide-band": partial(band, below=0.5, above=24.0),
    "narrow-band": partial(band, below=0.75, above=4.0),
    "rate": rate,
    "drift": drift,
    "alpha": alpha,
    "hum": partial(hum, n_mains=1, locked=False),
    "locked-hum": partial(hum, n_mains=1, locked=True),
    "both-mains": partial(hum, n_mains=2, locked=True),
    "blinks": partial(artifacts, kind="blink"),
    "muscle": partial(artifacts, kind="muscle"),
    "steps": partial(artifacts, kind="step"),
    "onset-response": onset_response,
    "trigger-each-cycle": lambda one, _: replace(one, step=1.0),
    "overlap": lambda one, rng: replace(one, step=float(rng.integers(3, 6))),
}


# Measures


def _measure(one: Flicker) -> tuple[Any, list[str]]:
    with remark_codes() as codes:
        table = vq.measure_steady_state(one.windows()[0], one.freqs[0])
    return table.iloc[0], codes


def amplitude(drawn: Flicker, disturb: Disturb) -> list[Answer]:
    """Judge amplitude and phase by the truth, or else by the undisturbed trials'.

    The latter is a reference only where it finds a response, and for the same test.
    """
    plain = drawn.one_target()
    one = disturb(plain)
    (row, codes), truth, error = _measure(one), drawn.truth, 0.03
    if truth is None:
        before = _measure(plain)[0]
        if not before.p_value < 0.05:
            return []
        truth = before.amplitude * np.exp(1j * np.nan_to_num(before.phase))
        if one.step:  # other samples, so the reference's own noise counts
            reach = (before.amplitude_high - before.amplitude) / before.amplitude
            error = np.hypot(error, reach / Z_MISSED)
    value, *ends = row[["amplitude", "amplitude_low", "amplitude_high"]] / abs(truth)
    answers = [Answer("amplitude", value, tuple(ends), 1.0, error, tuple(codes))]
    if np.isfinite(row.phase) and (drawn.truth or np.isfinite(before.phase)):
        turn = np.angle(np.exp(1j * row.phase) / truth)
        reach = row.phase_high - row.phase
        ends = [turn - reach, turn + reach]
        answers.append(Answer("phase", turn, tuple(ends), 0.0, error, tuple(codes)))
    return answers


def presence(drawn: Flicker, disturb: Disturb) -> list[Answer]:
    """Test the stimulus's frequency, and one with no harmonic near the response's."""
    one = drawn.one_target()
    shown, orders = one.freqs[0], np.arange(1, 4)[:, None]
    options = np.arange(one.targets.min() - 1, one.targets.max() + 3, 0.1)
    distance = np.abs((orders * options + shown / 2) % shown - shown / 2).min(axis=0)
    options = options[distance > 1.1]
    unshown = options[one.choice % len(options)]
    null, codes = _measure(disturb(replace(one, freqs=0 * one.freqs + unshown)))
    found = _measure(disturb(one))[0].p_harmonics < 0.05
    return [detection(found), false_alarm(null.p_harmonics, codes)]


def waveform(drawn: Flicker, disturb: Disturb) -> list[Answer]:
    """Judge the size of ``lms_filter``'s output at the stimulus, in its last second.

    It has no interval, so it is given that of the trials' scatter, and is held against
    the output for the undisturbed trials with a standard error of 3%.
    """

    def sizes(one: Flicker) -> np.ndarray:
        data, freq = signal.detrend(one.data[:, 0]), one.freqs[0]
        options = {"order": round(one.sfreq / 2), "mu": 1e-4 * (256 / one.sfreq) ** 2}
        output = vq.lms_filter(data, freq, sfreq=one.sfreq, **options)
        last = (one.times >= 2) & (one.times < 3)
        return np.abs((output * np.exp(2j * np.pi * freq * one.times))[:, last].mean(1))

    plain = drawn.one_target()
    if len(plain.data) < 3:
        return []
    found = sizes(disturb(plain)) / sizes(plain).mean()
    value, reach = found.mean(), Z_MISSED * stats.sem(found)
    return [Answer("size", value, (value - reach, value + reach), 1.0, 0.03)]


def _decoded(one: Flicker) -> tuple[mne.BaseEpochs, np.ndarray]:
    """Return at most 64 windows, evenly spread, and their targets' numbers."""
    epochs, freqs = one.windows()
    rows = slice(None, None, -(-len(freqs) // 64))
    return epochs[rows], np.searchsorted(one.targets, freqs[rows])


def _named(
    found: np.ndarray, y: np.ndarray, n_trials: int, codes: list
) -> list[Answer]:
    """Judge how many more trials get a wrong target than ``FALSE_ALARM`` allows.

    A decoder that names under a quarter of the trials rightly has given no answer.
    """
    n_wrong = round(n_trials * np.mean((found != y) & (found >= 0)))
    p_value = stats.binom.sf(n_wrong - 1, n_trials, FALSE_ALARM)
    return [detection(np.mean(found == y) >= 0.25), false_alarm(p_value, codes)]


def decoder(
    make: Callable, drawn: Flicker, disturb: Disturb, *, how: str = "untrained"
) -> list[Answer]:
    """Judge a classifier that may abstain: untrained, trained on half, or online."""
    epochs, y = _decoded(one := disturb(drawn))
    model = make(dict(enumerate(one.targets)), false_alarm=FALSE_ALARM)
    n_trials = min(len(y), len(one.data))
    with remark_codes() as codes:
        if how == "trained":
            if len(one.data) < 4 * len(one.targets) or one.step:
                return []
            held = (
                np.array([np.sum(y[:row] == y[row]) % 2 for row in range(len(y))]) > 0
            )
            found = model.fit(epochs[~held], y[~held]).predict(epochs[held])
            y, n_trials = y[held], held.sum()
        elif how == "online":
            step = len(epochs.times) / one.sfreq
            stream = vq.OnlineSSVEPDecoder(model.fit(epochs), step=step)
            decisions = stream.push(np.hstack(epochs.get_data()))
            found = np.array([decision.label for decision in decisions])
        else:
            found = model.fit(epochs).predict(epochs)
    return _named(found, y, n_trials, codes)


def against_cca(drawn: Flicker, disturb: Disturb) -> list[Answer]:
    """Judge whether the default is behind plain CCA, by a sign test over the trials."""
    epochs, y = _decoded(one := disturb(drawn))
    with remark_codes() as codes:
        own, cca = (
            make(dict(enumerate(one.targets))).fit(epochs).predict(epochs) == y
            for make in (vq.LMSSSVEPClassifier, vq.CCASSVEPClassifier)
        )
    p_value = stats.binom.cdf(np.sum(own & ~cca), np.sum(own != cca), 0.5)
    return [false_alarm(p_value, codes)]


_LMS = vq.LMSSSVEPClassifier
MEASURES = {
    "amplitude": Measure(amplitude, 6),
    "presence": Measure(presence, 6),
    "lms-filter": Measure(waveform, 2),
    "against-cca": Measure(against_cca, 2),
    "lms": Measure(partial(decoder, _LMS), 1),
    "lms-trained": Measure(partial(decoder, _LMS, how="trained"), 1),
    "online": Measure(partial(decoder, _LMS, how="online"), 1),
    "paper": Measure(partial(decoder, partial(_LMS, method="paper")), 1),
    "periodogram": Measure(partial(decoder, vq.PeriodogramSSVEPClassifier), 1),
    "chebyshev": Measure(partial(decoder, vq.ChebyshevSSVEPClassifier), 1),
    "cca": Measure(partial(decoder, vq.CCASSVEPClassifier), 1),
    "fbcca": Measure(partial(decoder, vq.FilterBankCCASSVEPClassifier), 1),
}
STEADY = Family(SOURCES, NUISANCES, MEASURES)
