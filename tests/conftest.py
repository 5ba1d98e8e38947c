import mne
import numpy as np
import pytest

from mne_vepqc.exam._memo import remembering


class Scene:
    """Parts of a continuous recording whose truth is known, in microvolts."""

    def __init__(self):
        self.rng = np.random.default_rng(0)

    def background(self, n_channels, n_times, sfreq, size=8.0):
        freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
        gain = 1 / np.sqrt(np.maximum(freqs, 1)) / (1 + (freqs / 80) ** 2)
        white = np.fft.rfft(self.rng.standard_normal((n_channels, n_times)))
        noise = np.fft.irfft(white * gain, n_times)
        return size * noise / noise.std()

    @staticmethod
    def wave(times, latency=0.1):
        parts = ((-3, -0.027, 0.008), (8, 0, 0.011), (-4, 0.037, 0.014))
        return sum(
            height * np.exp(-0.5 * ((times - latency - at) / width) ** 2)
            for height, at, width in parts
        )

    def responses(self, onsets, n_times, sfreq, latency=0.1):
        trace = np.zeros(n_times)
        for onset in onsets:
            span = np.arange(int(onset * sfreq), int((onset + 0.3) * sfreq))
            trace[span] += self.wave(span / sfreq - onset, latency)
        return trace

    @staticmethod
    def raw(channels, sfreq, onsets=(), names="flip", **options):
        info = mne.create_info(list(channels), sfreq, "eeg")
        raw = mne.io.RawArray(1e-6 * np.array([*channels.values()]), info, **options)
        return raw.set_annotations(mne.Annotations(onsets, 0, names))

    @staticmethod
    def peak(epochs, channel="Oz"):
        """The top of the average by a parabola, in milliseconds, and N75 to P100."""
        evoked = epochs.average(channel).crop(0.05, 0.16)
        wave = 1e6 * evoked.data[0]
        top = wave.argmax()
        a, b, _ = np.polyfit(
            evoked.times[top - 1 : top + 2], wave[top - 1 : top + 2], 2
        )
        return -1e3 * b / (2 * a), wave[top] - wave[:top].min()


@pytest.fixture
def scene():
    return Scene()


@pytest.fixture(scope="module")
def memo():
    return {}


@pytest.fixture
def measured_once(memo):
    """Let a file's tests share the measurements of trials that are exactly equal.

    It does not suit a test that measures twice to compare, or patches the measuring.
    """
    with remembering(memo):
        yield


@pytest.fixture
def no_recording_figures(monkeypatch):
    """Leave the sections with figures out of a recording's report."""
    for name in ("_response_items", "_rejection_items"):
        monkeypatch.setattr(f"mne_vepqc.report._recording.{name}", lambda result: [])


@pytest.fixture
def no_figures(no_recording_figures, monkeypatch):
    """Skip the drawing, which is most of a run's time."""
    monkeypatch.setattr("mne_vepqc.report._cohort.cohort_figures", lambda entries: [])


@pytest.fixture
def no_rendering(monkeypatch):
    """Make a report's figures, but do not turn them into images."""
    monkeypatch.setattr(mne.Report, "add_figure", lambda *args, **kwargs: None)


@pytest.fixture
def no_sheet_figures(monkeypatch):
    """Write a sheet's web page without its images, and an empty file as its PDF."""
    sheet = "mne_vepqc.report._sheet"
    monkeypatch.setattr(f"{sheet}._image", lambda *args: "")
    monkeypatch.setattr(f"{sheet}.write_pdf", lambda exam, path: path.touch())
