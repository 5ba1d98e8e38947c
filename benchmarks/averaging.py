"""Averages of real responses, judged by held-out trials, beside DSS and ASR."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable
from functools import partial

import mne
import numpy as np
import pandas as pd
from meegkit.asr import ASR
from meegkit.dss import dss1

import mne_vepqc as vq
from mne_vepqc._remarks import collect_warnings
from mne_vepqc._units import MS, UV

from . import responses
from .report import quiet, show
from .scenes import SCENES, background, deviation, make_scene


def dss_averages(epochs: mne.BaseEpochs) -> np.ndarray:
    """Return the average of the first one, two, ... DSS components."""
    data = epochs.get_data()
    filters, patterns, *_ = dss1(UV * data.T)
    sources = filters.T @ data.mean(axis=0)
    return np.cumsum(patterns[:, :, None] * sources[:, None], axis=0)


def asr_average(epochs: mne.BaseEpochs) -> np.ndarray:
    """Return the mean after ASR, calibrated on the trials themselves."""
    data, model = UV * epochs.get_data(), ASR(sfreq=epochs.info["sfreq"])
    model.fit(np.hstack(data))
    return np.real(model.transform(data)).mean(axis=0) / UV


def _averages(draw: responses.Draw, asr: bool) -> Iterable[tuple[str, np.ndarray]]:
    epochs = draw.epochs
    log = vq.VEPQualityControl().fit(epochs).log_
    yield "plain mean", epochs.get_data().mean(axis=0)
    yield "weighted_average", vq.weighted_average(epochs, log).data
    yield "denoised_average", vq.denoised_average(epochs, log).data
    if len(epochs.ch_names) > 1:
        averages = dss_averages(epochs)
        for count in range(1, len(epochs.ch_names) + 1):
            yield f"DSS {count}", averages[min(count, len(averages)) - 1]
        if asr:
            yield "ASR", asr_average(epochs)


def held_out(draws: Iterable[responses.Draw], asr: bool = False) -> pd.DataFrame:
    """Return each method's error and amplitude over the plain mean's, and its lag.

    Of DSS, the best number of components that keeps 90% of the amplitude is shown.
    """
    rows = [
        {"method": name, **draw.score(average)}
        for draw in draws
        for name, average in _averages(draw, asr)
    ]
    scores = pd.DataFrame(rows)
    plain_lags = scores["lag"].where(scores["method"] == "plain mean").ffill()
    scores["lag"] = MS * (scores["lag"] - plain_lags)
    groups = scores.groupby("method", sort=False)
    means = groups.mean()
    plain = means.loc["plain mean"]
    table = pd.DataFrame(
        {
            "error": np.sqrt(means["squared"] / plain["squared"]),
            "amplitude": means["projection"] / plain["projection"],
            "peak shift ms": means["lag"],
            "its standard error": groups["lag"].sem(),
        }
    ).drop("plain mean")
    dss = table[table.index.str.startswith("DSS")]
    best = dss[dss["amplitude"] >= 0.9].nsmallest(1, "error")
    return pd.concat([table.drop(dss.index), best])


def shrinkage(draws: Iterable[responses.Draw]) -> dict[str, float]:
    """Return how often the share kept is warned of, and that share beside the truth.

    The truth is the projection on the other trials' mean, over the weighted average's.
    It is taken at the channel that the warning names, or else at the main one.
    """
    rows = []
    for draw in draws:
        epochs, channel, said = draw.epochs, draw.channel, np.nan
        log = vq.VEPQualityControl().fit(epochs).log_
        with collect_warnings() as remarks:
            ours = vq.denoised_average(epochs, log).data
        if not np.ptp(ours, axis=1).any():
            continue
        for values in (
            x.values for x in remarks if x.code == "denoised_average_shrunk"
        ):
            channel, said = epochs.ch_names.index(values["channel"]), values["share"]
        target = draw.others[:, channel].mean(axis=0)
        target -= target.mean()
        whole = vq.weighted_average(epochs, log).data[channel] @ target
        rows.append({"said": said, "kept": ours[channel] @ target, "whole": whole})
    table = pd.DataFrame(rows)
    warned = table["said"].notna()

    def truth(part: pd.DataFrame) -> float:
        return part["kept"].sum() / part["whole"].sum() if len(part) else np.nan

    return {
        "not flat": len(table),
        "warned": warned.sum(),
        "share said": table["said"].mean(),
        "true share": truth(table[warned]),
        "true share, unwarned": truth(table[~warned]),
    }


def _simulated_draws(size: float, count: int) -> Iterable[responses.Draw]:
    """Yield 40 trials at O1, Oz and O2, with the true response for the other trials."""
    names = ["O1", "Oz", "O2"]
    truth = size * vq.simulate_vep(1, names, noise=0).get_data()
    for seed in range(count):
        epochs = vq.simulate_vep(40, names, amplitude=0, random_state=seed)
        epochs.get_data(copy=False)[:] += truth
        yield responses.Draw(epochs, truth, 1, int(truth[0, 1].argmax()), 1.0)


def shares_kept(sets: dict[str, Callable], count: int) -> pd.DataFrame:
    """Return `shrinkage` for simulated responses, and for 10 trials of real ones."""
    rows = {
        f"simulated, size {size}": shrinkage(_simulated_draws(size, count))
        for size in (0.5, 1, 2)
    }
    for name, load in sets.items():
        if found := load():
            rows[name] = shrinkage(responses.draws(found, 10, count))
    return pd.DataFrame(rows).T


def without_response(n_seeds: int) -> pd.DataFrame:
    """Return the size of the output over the weighted average's, and how often flat."""
    rows = {}
    for name, dataset in SCENES.items():
        for n_trials in (10, 40):
            ratios = []
            for seed in range(n_seeds):
                epochs = background(dataset, seed, n_trials)
                ours, weighted = (
                    vq.denoised_average(epochs),
                    vq.weighted_average(epochs),
                )
                ratios.append(np.linalg.norm(ours.data) / np.linalg.norm(weighted.data))
            rows[name, n_trials] = {
                "size": np.mean(ratios),
                "flat %": 100 * np.mean(np.array(ratios) < 1e-6),
            }
    return pd.DataFrame(rows).T


def one_sided(n_seeds: int) -> pd.DataFrame:
    """Return the share of a response at O1 alone that comes out at O1 and at O2."""
    rows = {}
    for name in ("30 channels", "8 channels"):
        shares = []
        for seed in range(n_seeds):
            epochs = background(SCENES[name], seed, 20)
            truth = make_scene(SCENES[name], seed, n_trials=20).truth
            sides = [epochs.ch_names.index(side) for side in ("O1", "O2")]
            wave = truth[truth.max(axis=1).argmax()] / truth.max()
            wave *= deviation(epochs)[sides[0]]
            epochs.get_data(copy=False)[:, sides[0]] += wave
            shares.append(
                vq.denoised_average(epochs).data[sides] @ wave / (wave @ wave)
            )
        rows[name] = np.mean(shares, axis=0)
    return pd.DataFrame(rows, index=["O1", "O2"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=60)
    parser.add_argument("--people", type=int, nargs="*", default=[1, 2, 3, 4, 5])
    parser.add_argument("--no-asr", action="store_true", help="skip that slow peer")
    parser.add_argument("--shares", action="store_true", help="only the shares kept")
    args = parser.parse_args()
    quiet()
    sets = {
        "EEGLAB": responses.eeglab,
        "Muse gratings": responses.muse,
        "flicker": responses.flicker,
    } | {f"flashes {n}": partial(responses.flashes, n) for n in args.people}
    show("The share kept", shares_kept(sets, args.draws // 3))
    if args.shares:
        parser.exit()
    for name, load in sets.items():
        if not (found := load()):
            print(f"\n{name}: skipped, since its file is missing")
            continue
        for n_trials in (10, 20):
            draws = partial(responses.draws, found, n_trials, args.draws)
            # Ten trials are too short to calibrate ASR, and the flashes take it long.
            asr = not args.no_asr and n_trials == 20 and "flashes" not in name
            show(f"{name}, {n_trials} trials", held_out(draws(), asr))
            if name == "EEGLAB":
                show("  with Oz as the main channel", held_out(draws(main="Oz")))
            if name in ("EEGLAB", "Muse gratings") and n_trials == 10:
                show("  from the main channel alone", held_out(draws(alone=True)))
    show("Without a response", without_response(args.draws // 3))
    show("A response at O1 alone, 20 trials", one_sided(args.draws // 3))
