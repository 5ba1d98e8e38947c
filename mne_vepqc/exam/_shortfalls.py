"""Where an examination falls short of its protocol."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._protocol import PROTOCOLS, Protocol
from .._remarks import Remark
from ..io._channels import electrode
from ._eye_names import EYES
from ._eyes import Eye, Pair
from ._pipeline import Run
from ._settings import MARKER, describe_band, states_band

#: Stimuli may come this many times as fast as the protocol's.
_RATE_TOLERANCE = 1.2
#: The sampling rate of a protocol that states none, in multiples of the band's top.
_SAMPLES_PER_CYCLE = 5


def find_shortfalls(
    pairs: Sequence[Pair], runs: Sequence[Run], protocol: Protocol, time_zero: str
) -> list[Remark]:
    """Return each way in which an examination falls short of its protocol."""
    info = runs[0].data.info
    return [
        *_shortfalls_of_runs(pairs, protocol.min_sweeps),
        *_shortfalls_of_stimulus(runs, protocol),
        *_shortfalls_of_recording(pairs, info, protocol, time_zero),
    ]


def _shortfalls_of_runs(pairs: Sequence[Pair], min_sweeps: int) -> Iterator[Remark]:
    def where(
        code: str, test: Callable[[Eye | None], Any], **values: Any
    ) -> list[Remark]:
        """Name the eyes that fail a test, with the stimuli unless all of them do."""
        eyes = {}
        for eye in EYES:
            hits = {pair.stimulus: test(pair.eyes.get(eye)) for pair in pairs}
            if names := [name for name, hit in hits.items() if hit]:
                eyes[eye] = [] if len(names) == len(hits) else names
        return [Remark(code, eyes=eyes, **values)] if eyes else []

    def counts(eye: Eye | None) -> tuple[int, ...]:
        return eye.kept if eye and eye.counted else ()

    every = [n for pair in pairs for eye in pair.eyes.values() for n in counts(eye)]
    yield from where("eye_not_recorded", lambda eye: eye is None)
    yield from where("single_run", lambda eye: eye and eye.n_runs == 1)
    yield from where(
        "few_sweeps",
        lambda eye: any(count < min_sweeps for count in counts(eye)),
        needed=min_sweeps,
        fewest=min(every, default=0),
    )
    yield from where("sweeps_not_stated", lambda eye: eye and not eye.counted)
    yield from where("intervals_span_runs", lambda eye: eye and eye.disagreement)


def _shortfalls_of_stimulus(
    runs: Sequence[Run], protocol: Protocol
) -> Iterator[Remark]:
    """Say if the stimuli came too fast; slower ones may have had others in between."""
    fastest = max(map(_stimulus_rate, runs))
    if (usual := protocol.stimulus_rate) and fastest > _RATE_TOLERANCE * usual:
        yield Remark("stimulus_rate_high", rate=fastest, expected=usual)


def _stimulus_rate(run: Run) -> float:
    """Return a run's usual number of stimuli a second; zero if that is unknown."""
    if (onsets := run.trials.onsets) is None or run.rows.sum() < 2:
        return 0.0
    gap = float(np.median(np.diff(np.sort(onsets[run.rows]))))
    # Epochs that were stored without their times lie one sample or one epoch apart.
    samples = round(gap * run.data.info["sfreq"])
    return 0.0 if samples in (0, 1, len(run.data.times)) else 1 / gap


def _shortfalls_of_recording(
    pairs: Sequence[Pair], info: Any, protocol: Protocol, time_zero: str
) -> Iterator[Remark]:
    low, high = protocol.band
    if not states_band(info):
        yield Remark("band_not_stated", low=low, high=high)
    elif info["highpass"] > 1.01 * low or info["lowpass"] < 0.99 * high:
        yield Remark("band_narrow", band=describe_band(info), low=low, high=high)
    rate = protocol.min_sfreq or _SAMPLES_PER_CYCLE * high
    if info["sfreq"] < 0.999 * rate:
        yield Remark("rate_low", sfreq=info["sfreq"], needed=rate)
    end = next(iter(pairs[0].eyes.values())).pooled.times[-1]
    if end < (latest := protocol.main_peak.window[1]):
        yield Remark("sweep_short", end=end, peak=protocol.main, latest=latest)
    channels = list(dict.fromkeys(pair.channel for pair in pairs))
    cortical = protocol.name in PROTOCOLS.keys() - {"perg"}
    if cortical and not {electrode(name) for name in channels} & {"oz", ""}:
        yield Remark("not_at_oz", channels=channels)
    if time_zero == MARKER:
        yield Remark("time_zero_not_measured")
