import re
from dataclasses import replace
from html import escape

import mne
import pytest

import mne_vepqc as vq
from mne_vepqc.exam._pipeline import RUN
from mne_vepqc.report._recording import add_sections
from mne_vepqc.viz._style import fix_margins

from measuring import measure_averages
from remark_checks import warns


def page(report, tmp_path):
    report.save(tmp_path / "report.html", open_browser=False)
    return (tmp_path / "report.html").read_text("utf-8")


def test_report_is_ordered_offline_and_keeps_names_as_text(tmp_path):
    epochs = vq.simulate_vep(
        artifacts=7, faulty_channels={"C3": "flat"}, event="<i>go", random_state=0
    )
    epochs.rename_channels({"C3": "<script>a", "Fp1": "<script>b"})
    html = page(vq.make_report(epochs, title='<script>c"'), tmp_path)
    assert not re.search("<script>[abc]|<i>go", html)
    latency = 1e3 * vq.SpectralLatencyEstimator().fit(vq.run_qc(epochs).epochs).latency_
    parts = [
        "&lt;i&gt;go at Oz, 64 trials: response detected",
        f"P100 at {latency:.1f} ms",
        "Trials kept: 64 of 71",
        "&lt;script&gt;a (flat)",
        "Sound channels without a response",
        "tests: threshold",
        mne.__version__,
    ]
    at = html.index(parts[0])
    assert "<img" not in html[html.index("Table of contents") : at]
    for part in parts[1:]:
        at = html.index(part, at)
    assert not re.search(r"<(script|link|img)[^>]*(src|href)=.(https?:)?//", html)


def test_sections_join_an_existing_report_without_inventing_a_peak(tmp_path):
    report = mne.Report(title="Study")
    report.add_html("<p>Earlier text</p>", "Notes")
    epochs = vq.simulate_vep(ch_names=["Oz"], amplitude=0, random_state=0)
    assert vq.make_report(epochs, report=report, title="left", weighted=True) is report
    html = page(report, tmp_path)
    assert html.index("Earlier text") < html.index("no response detected")
    assert "left: Summary" in html and "P100 at" not in html


def test_no_channel_to_measure(tmp_path, no_rendering):
    epochs = vq.simulate_vep(ch_names=["Fz", "Cz"], random_state=0)
    with warns("no_occipital_channel", channels=["Fz", "Cz"]):
        html = page(vq.make_report(epochs), tmp_path)
    assert "was not measured" in html and "no good occipital channel" in html


def test_fields_are_not_reported_as_microvolts():
    data = 1e-8 * vq.simulate_vep(ch_names=["Oz"], random_state=0).get_data()
    epochs = mne.EpochsArray(data, mne.create_info(1, 256, "mag"), tmin=-0.2)
    with pytest.raises(ValueError, match="microvolts"):
        vq.make_report(epochs)


def test_one_time_is_given_for_the_main_peak(tmp_path, no_rendering):
    epochs = vq.simulate_vep(artifacts=7, random_state=0)
    html = page(vq.make_report(epochs, protocol="reversal"), tmp_path)
    said = re.search(r"P100 at ([\d.]+) ms \(95% interval ([\d.]+ to [\d.]+)\)", html)
    row = re.findall(r"<th>P100 time[^<]*</th>\s*<td>([^<]*)", html)
    assert row == [f"{said[1]} ms ({said[2]})"]
    assert "p100_latency" not in html and "NON_RESPONSIVE_CHANNELS" not in html


def test_averages_get_a_response_and_notes_but_no_rejection(tmp_path, no_rendering):
    evoked = vq.simulate_vep(ch_names=["Oz"], random_state=0).average()
    result = measure_averages([evoked], None, RUN.search("reversal", None, None))
    note = vq.Remark("replicates_pooled", count=2, condition="<b>")
    report = add_sections(None, "one", replace(result, notes=[note]), {})
    html = page(report, tmp_path)
    assert "P100 time" in html and escape(str(note)) in html
    assert "Verdicts" not in html and "<b>Warnings" not in html


@pytest.mark.parametrize("name", ["C3", "A very long name of a channel"])
def test_fixed_margins_cut_nothing_off(name):
    epochs = vq.simulate_vep(artifacts=7, random_state=0).rename_channels({"C3": name})
    log = vq.run_qc(epochs).log
    for figure in (
        vq.viz.plot_log(log, show=False),
        vq.viz.plot_stages(epochs, log, show=False),
        vq.viz.plot_response(epochs, ["O1", "Oz"], show=False),
    ):
        used = fix_margins(figure).get_tightbbox()
        assert used.x0 >= 0 and used.y0 >= 0
        assert (used.max <= figure.get_size_inches()).all()
