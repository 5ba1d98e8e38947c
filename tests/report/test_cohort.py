"""A cohort's index page."""

from matplotlib.figure import Figure

from mne_vepqc.report._cohort import Entry, render_page


def test_conditions_have_colours_and_doubtful_points_their_row(monkeypatch):
    def entry(name, doubts):
        row = {"channel": "Oz", "reason": "", "latency_ms": 100, "amplitude_uv": 9}
        row |= {"latency_low_ms": 99, "latency_high_ms": 101}
        row |= {"amplitude_low_uv": 8, "amplitude_high_uv": 10}
        summary = {
            "measures": [row | {"condition": code} for code in "12"],
            "waveforms": [{"times_ms": [0, 1], "values_uv": [0, 1]}] * 2,
        }
        rest = {"n_trials": 9, "n_kept": 9, "faulty_channels": [], "doubts": doubts}
        return Entry(name, name, summary | rest)

    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda f, *_, **__: drawn.append(f.axes[0]))
    doubt = {"gravity": 1, "codes": ["double_peak"], "text": "Double peak."}
    render_page([entry("a", [doubt]), entry("b", [])])
    waveforms, measures = drawn
    colors = [line.get_color() for line in waveforms.lines]
    assert colors[0] == colors[2] != colors[1] == colors[3]
    legend = [text.get_text() for text in waveforms.get_legend().get_texts()]
    assert legend == ["event 1", "event 2", "ok", "doubtful"]
    assert [text.get_text() for text in measures.texts] == ["1", "1"]
