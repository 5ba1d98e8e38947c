"""Simulated transient and steady-state responses with known truth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache

import mne
import numpy as np
import pandas as pd

from . import _waveforms

__all__ = ["simulate_ssvep", "simulate_vep"]

_VEP_CHANNELS = (
    *("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "Pz", "P4", "P7", "P8"),
    *("O1", "Oz", "O2"),
)
_SSVEP_CHANNELS = ("Oz", "O1", "O2", "POz", "PO3", "PO4", "P3", "P4")
_FAULTS = ("flat", "noisy", "clip")


def simulate_vep(
    n_trials: int = 71,
    ch_names: Sequence[str] = _VEP_CHANNELS,
    *,
    sfreq: float = 256.0,
    tmin: float = -0.2,
    tmax: float = 0.5,
    latency: float = 0.1,
    jitter: float = 0.0,
    amplitude: float = 10e-6,
    topography: Sequence[float] | None = None,
    noise: float = 10e-6,
    artifacts: int | Mapping[str, int] = 0,
    faulty_channels: Mapping[str, str] | None = None,
    event: str = "stimulus",
    random_state: int | np.random.Generator | None = None,
) -> mne.EpochsArray:
    """Simulate N75-P100-N135 responses over 1/f and alpha background.

    Parameters
    ----------
    n_trials : int
        The number of trials.
    ch_names : sequence of str
        Electrodes of the 10-05 system; 14 by default.
    sfreq : float
        Sampling rate in Hz.
    tmin, tmax : float
        The epoch's limits in seconds. Any time before zero is the baseline.
    latency : float
        The P100's mean peak time in seconds.
    jitter : float
        The deviation of the latency between trials, in seconds.
    amplitude : float
        The P100's height in volts where the topography is one.
    topography : sequence of float | None
        The response's gain at each channel. By default it falls with the
        distance from Oz.
    noise : float
        The background's deviation in volts. Zero gives the true waveform.
    artifacts : int | mapping of str to int
        How many trials get each of ``"clip"``, ``"flat"``,
        ``"burst"``, ``"spike"``, ``"shift_up"``, ``"shift_down"``, ``"blink"``
        and ``"absent"`` (no response). One number takes the first seven in turn.
    faulty_channels : mapping of str to str | None
        Channels that are ``"flat"``, ``"noisy"`` or ``"clip"`` in every trial.
    event : str
        The name of the trials' event.
    random_state : int | numpy.random.Generator | None
        Seeds the simulation.

    Returns
    -------
    epochs : mne.EpochsArray
        Its metadata hold each trial's ``latency``, ``artifact`` and
        ``artifact_channel``; the last two are empty where they do not apply.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(artifacts={"blink": 3}, random_state=0)
    >>> int((epochs.metadata["artifact"] == "blink").sum()), len(epochs.ch_names)
    (3, 14)
    """
    rng = np.random.default_rng(random_state)
    info, positions, times = _info_and_times(ch_names, n_trials, sfreq, tmin, tmax)
    names = info.ch_names
    gain = (
        _gain_around(positions, "Oz") if topography is None else np.asarray(topography)
    )
    if gain.shape != (len(names),):
        raise ValueError(f"topography needs one gain for each of {names}.")
    kinds = _draw_artifacts(artifacts, n_trials, rng)
    latencies = latency + jitter * rng.standard_normal(n_trials)
    waves = amplitude * _waveforms.vep_waveform(times, latencies[:, None])
    waves[kinds == "absent"] = 0.0
    data = noise * _waveforms.background_eeg(
        positions, n_trials, len(times), sfreq, rng
    )
    data += gain[:, None] * waves[:, None]

    faults = dict(faulty_channels or {})
    good = [index for index, name in enumerate(names) if name not in faults]
    scale, blink_gain = np.full(len(names), noise), _gain_around(positions, "Fpz")
    blink_gain /= blink_gain.max()
    artifact_channels = [""] * n_trials
    for row in np.flatnonzero(np.isin(kinds, _waveforms.ARTIFACTS)):
        blink = kinds[row] == "blink"
        channel = int(np.argmax(blink_gain) if blink else rng.choice(good))
        _waveforms.add_artifact(
            data[row], kinds[row], channel, scale, blink_gain, sfreq, rng
        )
        artifact_channels[row] = names[channel]
    for name, fault in faults.items():
        if name not in names or fault not in _FAULTS:
            raise ValueError(
                f"faulty_channels maps one of {names} to one of {_FAULTS}; got "
                f"{name!r}: {fault!r}."
            )
        traces = data[:, names.index(name)]
        if fault == "noisy":
            traces += 40 * noise * rng.standard_normal(traces.shape)
        else:
            rail = 0.0 if fault == "flat" else noise / 2
            np.clip(traces, -rail, rail, out=traces)
    epochs = _make_epochs(data, info, times, np.ones(n_trials, dtype=int), {event: 1})
    with mne.use_log_level("error"):
        epochs.metadata = pd.DataFrame(
            {
                "latency": latencies,
                "artifact": kinds,
                "artifact_channel": artifact_channels,
            }
        )
        return epochs.apply_baseline((None, 0)) if times[0] < 0 else epochs


def simulate_ssvep(
    freqs: Mapping[str, float | None] | Sequence[float] = (13.0, 14.0, 15.0, 16.0),
    n_trials: int = 10,
    ch_names: Sequence[str] = _SSVEP_CHANNELS,
    *,
    sfreq: float = 256.0,
    duration: float = 4.0,
    amplitude: float = 2e-6,
    harmonics: Sequence[float] = (1.0, 0.5, 0.25),
    phases: float | Sequence[float] | None = None,
    noise: float = 10e-6,
    random_state: int | np.random.Generator | None = None,
) -> mne.EpochsArray:
    """Simulate steady-state responses over background EEG.

    Parameters
    ----------
    freqs : mapping of str to float or None | sequence of float
        Event names and their flicker frequencies in Hz; None is a class without
        flicker. Frequencies in a sequence are named ``"13"``, ``"9.25"``, ...
    n_trials : int
        Trials for each class. Their order is shuffled.
    ch_names : sequence of str
        Electrodes of the 10-05 system.
    sfreq : float
        Sampling rate in Hz.
    duration : float
        A trial's length in seconds.
    amplitude : float
        The fundamental's amplitude at Oz in volts.
    harmonics : sequence of float
        Relative amplitudes, from the fundamental up. Those at or above the
        Nyquist frequency are left out.
    phases : float | sequence of float | None
        Locks the responses to the trials' start: one phase in radians, or one for
        each class in the order of ``freqs``. Harmonic ``k`` is then
        ``cos(k * (2 pi f t + phase))``. None draws every phase afresh.
    noise : float
        The background's deviation in volts.
    random_state : int | numpy.random.Generator | None
        Seeds the simulation.

    Returns
    -------
    epochs : mne.EpochsArray
        ``metadata["label"]`` holds each trial's event name.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_ssvep({"left": 13, "rest": None}, random_state=0)
    >>> len(epochs), list(epochs.event_id)
    (20, ['left', 'rest'])
    """
    rng = np.random.default_rng(random_state)
    if not isinstance(freqs, Mapping):
        freqs = {f"{freq:g}": freq for freq in freqs}
    if any(freq is not None and not 0 < freq < sfreq / 2 for freq in freqs.values()):
        raise ValueError(
            f"freqs must lie between 0 and the Nyquist frequency, {sfreq / 2:g} Hz."
        )
    given = np.asarray(phases)
    if given.ndim and given.shape != (len(freqs),):
        raise ValueError(f"phases needs one value, or one for each of {list(freqs)}.")
    starts = dict(zip(freqs, np.broadcast_to(given, len(freqs)), strict=True))
    info, positions, times = _info_and_times(
        ch_names, n_trials, sfreq, 0, duration - 1 / sfreq
    )
    labels = rng.permutation(np.repeat(list(freqs), n_trials))
    data = noise * _waveforms.background_eeg(
        positions, len(labels), len(times), sfreq, rng
    )
    gain = amplitude * _gain_around(positions, "Oz")
    for trial, label in zip(data, labels, strict=True):
        freq = freqs[label]
        for order, height in enumerate(harmonics, start=1):
            if freq is not None and order * freq < sfreq / 2:
                if (start := starts[label]) is None:
                    phase = 2 * np.pi * (order * freq * times + rng.random())
                else:
                    phase = order * (2 * np.pi * freq * times + start) + np.pi / 2
                trial += height * np.outer(gain, np.sin(phase))
    event_id = {label: code for code, label in enumerate(freqs, start=1)}
    codes = np.array([event_id[label] for label in labels])
    epochs = _make_epochs(data, info, times, codes, event_id)
    with mne.use_log_level("error"):
        epochs.metadata = pd.DataFrame({"label": labels})
    return epochs


def _montage() -> mne.channels.DigMontage:
    """Return the standard 10-05 montage, whose name depends on MNE's version."""
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(
        "colin27_1005" if renamed else "standard_1005"
    )


@cache
def _positions() -> Mapping[str, np.ndarray]:
    """Return each electrode's position. Reading them takes longer than simulating."""
    return dict(_montage().get_positions()["ch_pos"])


@lru_cache(maxsize=32)
def _shared_info(names: tuple[str, ...], sfreq: float) -> mne.Info:
    return mne.create_info(list(names), sfreq, "eeg").set_montage(_montage())


def _info_and_times(
    ch_names: Sequence[str], n_trials: int, sfreq: float, tmin: float, tmax: float
) -> tuple[mne.Info, np.ndarray, np.ndarray]:
    """Return the measurement info, the electrodes' positions and the times."""
    if n_trials < 1 or sfreq <= 0 or tmax <= tmin:
        raise ValueError("The trial count, sfreq and the duration must be positive.")
    names = [ch_names] if isinstance(ch_names, str) else list(ch_names)
    known = _positions()
    if unknown := [name for name in names if name not in known]:
        raise ValueError(
            f"{unknown} are not electrodes of the 10-05 system. Simulate with names "
            "such as 'Oz', then use epochs.rename_channels."
        )
    info = _shared_info(tuple(names), float(sfreq)).copy()
    times = np.arange(round(tmin * sfreq), round(tmax * sfreq) + 1) / sfreq
    return info, np.array([known[name] for name in names]), times


def _gain_around(positions: np.ndarray, centre: str) -> np.ndarray:
    """Return gains that fall with the distance from an electrode: a 6 cm Gaussian."""
    distance = positions - _positions()[centre]
    return np.exp(-0.5 * np.sum(distance**2, axis=1) / 0.06**2)


def _draw_artifacts(
    artifacts: int | Mapping[str, int], n_trials: int, rng: np.random.Generator
) -> np.ndarray:
    """Return each trial's artifact, in random order; "" for a clean trial."""
    known = (*_waveforms.ARTIFACTS, "absent")
    if isinstance(artifacts, Mapping):
        if unknown := sorted(set(artifacts) - set(known)):
            raise ValueError(f"Unknown artifacts {unknown}; choose from {known}.")
        kinds = [kind for kind, count in artifacts.items() for _ in range(count)]
    else:
        kinds = [known[index % len(_waveforms.ARTIFACTS)] for index in range(artifacts)]
    if len(kinds) > n_trials:
        raise ValueError(
            f"{len(kinds)} artifacts do not fit in {n_trials} trials; raise n_trials."
        )
    return rng.permutation(np.array(kinds + [""] * (n_trials - len(kinds))))


def _make_epochs(
    data: np.ndarray,
    info: mne.Info,
    times: np.ndarray,
    codes: np.ndarray,
    event_id: dict[str, int],
) -> mne.EpochsArray:
    """Wrap trials whose events lie as if the trials were recorded end to end."""
    samples = np.arange(len(data)) * len(times) - min(
        round(times[0] * info["sfreq"]), 0
    )
    events = np.column_stack([samples, np.zeros_like(samples), codes])
    return mne.EpochsArray(data, info, events, times[0], event_id, verbose="error")
