"""Figures of the log and of the traces behind it."""

import itertools
from collections import Counter

import mne
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose

import mne_vepqc as vq
from mne_vepqc.report._rejection import failure_table
from mne_vepqc.simulation import _montage
from mne_vepqc.viz._rejection import REASON_COLORS


@pytest.fixture(scope="module")
def judged():
    epochs = vq.simulate_vep(
        artifacts={"clip": 1, "spike": 1},
        faulty_channels={"C3": "flat"},
        random_state=0,
    )
    epochs.rename_channels({"Fp2": r"$\oops$"})
    return epochs, vq.run_qc(epochs).log


def test_map_colours_each_finding(judged):
    _, log = judged
    figure = log.plot(show=False)
    figure.canvas.draw()
    image = figure.axes[0].images[0].get_array()
    for epoch, channel, test, *_ in log.to_data_frame().to_numpy():
        assert_allclose(
            image[log.ch_names.index(channel), epoch], to_rgb(REASON_COLORS[test])
        )
    assert (image[0, ~log.bad_epochs] == 1).all() and (image[4] < 0.6).all()


@pytest.mark.parametrize("n_channels", [4, 128])
def test_channel_names_do_not_overlap(n_channels):
    epochs = vq.simulate_vep(20, _montage().ch_names[:n_channels], random_state=0)
    figure = vq.viz.plot_log(vq.run_qc(epochs).log, show=False)
    figure.canvas.draw()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_yticklabels()]
    assert len(boxes) == n_channels
    assert all(a.y0 >= b.y1 for a, b in itertools.pairwise(boxes))


def test_statistics_show_values_and_limits(judged):
    _, log = judged
    finding = log.to_data_frame().query("test == 'KURTOSIS'").iloc[0]
    ax = vq.viz.plot_statistics(log, "KURTOSIS", show=False).axes[0]
    assert ax.lines[1].get_ydata().tolist() == [finding["value"]]
    assert finding["limit"] in [line[0, 1] for line in ax.collections[1].get_segments()]
    with pytest.raises(ValueError, match="choose from"):
        vq.viz.plot_statistics(log, "AMPLITUDE")


def test_rejected_traces_and_stage_averages(judged):
    epochs, log = judged
    row, channel, *_ = log.to_data_frame().iloc[0]
    figure = vq.viz.plot_rejected(epochs, log, show=False)
    assert_allclose(
        figure.axes[0].lines[0].get_ydata(), 1e6 * epochs.get_data(channel)[row, 0]
    )
    lines = vq.viz.plot_stages(epochs, log, show=False).axes[0].lines
    for line, source in ((lines[0], epochs), (lines[-1], log.apply(epochs))):
        assert_allclose(line.get_ydata(), 1e6 * source.average("Oz").data[0])
    with pytest.raises(ValueError, match="other trials"):
        vq.viz.plot_stages(log.apply(epochs), log)


@pytest.mark.parametrize("method", ["robust", "paper"])
def test_every_kind_of_verdict_can_be_drawn(judged, method):
    epochs = judged[0].copy()
    epochs.get_data(copy=False)[3, 2, 5] = np.inf
    log = vq.run_qc(epochs, method=method, amplitude_limit=1e-4).log.overrule(reject=0)
    figure = vq.viz.plot_rejected(epochs, log, n_max=99, show=False)
    assert len(figure.axes) == log.bad_epochs.sum()
    for figure in (
        vq.viz.plot_statistics(log, show=False),
        vq.viz.plot_stages(epochs, log, show=False),
    ):
        figure.canvas.draw()
    assert figure.axes[0].lines[-1].get_label().startswith("after your verdicts")


def test_mnes_drop_log_plot_shows_the_reasons(judged):
    figure = vq.run_qc(judged[0]).epochs.plot_drop_log(show=False)
    assert {t.get_text() for t in figure.axes[0].get_xticklabels()} == {
        "CLIP",
        "KURTOSIS",
    }


def test_map_and_table_count_the_same_trials():
    log = vq.run_qc(vq.simulate_vep(artifacts=14, random_state=0)).log
    expected = Counter(reason for found in log.reasons for reason in found)
    assert expected["MEDIAN_DEVIATION"] > log.quality_factors["flagged"].iloc[-2]
    failed = failure_table(log)["failed"]
    assert failed[failed > 0].to_dict() == {**expected, "any test": 14}
    ax = log.plot(show=False).axes[0]
    legend = {text.get_text() for text in ax.get_legend().get_texts()}
    assert {f"{test} ({count})" for test, count in expected.items()} <= legend
    image, stripes = ax.images[0].get_array(), ax.collections[0]
    for test, count in expected.items():
        color = to_rgb(REASON_COLORS[test])
        trials = set(np.flatnonzero(np.isclose(image, color).all(axis=2).any(axis=0)))
        trials |= {
            path.vertices[0, 0] + 0.5
            for path, face in zip(
                stripes.get_paths(), stripes.get_facecolor(), strict=True
            )
            if np.allclose(face[:3], color)
        }
        assert len(trials) == count


def test_published_chain_keeps_its_quality_factors():
    log = vq.run_qc(vq.simulate_vep(artifacts=14, random_state=0), method="paper").log
    table = failure_table(log).drop("any test")
    expected = log.quality_factors.loc[table.index, ["tested", "flagged"]]
    assert table[["tested", "failed"]].values.tolist() == expected.values.tolist()


def test_current_source_density_has_its_own_unit():
    epochs = vq.simulate_vep(12, random_state=0)
    epochs = mne.preprocessing.compute_current_source_density(
        epochs, sphere=(0, 0, 0.04, 0.09)
    )
    log = vq.run_qc(epochs, method="paper").log
    for figure in (
        vq.viz.plot_statistics(log, show=False),
        vq.viz.plot_stages(epochs, log, "Oz", show=False),
    ):
        labels = " ".join(ax.get_ylabel() for ax in figure.axes)
        assert "mV/m²" in labels and "µV" not in labels


def test_thinned_dots_still_cover_every_value():
    from mne_vepqc.viz._rejection import _distinct_dots

    y = np.random.default_rng(0).lognormal(0, 1, 30_000)
    x = np.arange(len(y)) % 3.0
    shown_x, shown_y = _distinct_dots(x, y)
    assert len(shown_x) < 1000 and set(shown_y) <= set(y)
    for column in range(3):
        gaps = np.abs(y[x == column, None] - shown_y[shown_x == column]).min(axis=1)
        assert gaps.max() < 0.01 * np.ptp(y)
