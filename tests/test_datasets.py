import hashlib
import threading
from collections import Counter
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import mne
import numpy as np
import pooch
import pytest

from mne_vepqc import datasets
from mne_vepqc.datasets import _COMMITS, _hashes, _local_folder

STEM = "subject01/record-[2012.07.06]"


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """Serve a made-up recording on loopback, laid out as the real host does."""
    folder = tmp_path / "host" / _COMMITS["ssvep-exoskeleton"]
    (folder / STEM).parent.mkdir(parents=True)
    raw = mne.io.RawArray(np.ones((1, 999)), mne.create_info(["Oz"], 256, "eeg"))
    raw.save(folder / f"{STEM}_raw.fif")
    mne.write_events(folder / f"{STEM}-eve.fif", np.array([[256, 0, 3], [512, 0, 4]]))
    hashes = {
        f"ssvep-exoskeleton/{STEM}{end}": hashlib.sha256(
            (folder / f"{STEM}{end}").read_bytes()
        ).hexdigest()
        for end in ("_raw.fif", "-eve.fif")
    }
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "host")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.delenv("MNE_VEPQC_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(datasets, "_HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(datasets, "_hashes", lambda: hashes)
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        yield folder
        server.shutdown()


def test_download_once(mirror):
    assert list(datasets.load("exoskeleton").annotations.description) == ["21", "17"]
    (mirror / f"{STEM}_raw.fif").unlink()
    assert list(datasets.load("exoskeleton").annotations.onset) == [1, 2]


def test_changed_or_missing_download_is_refused(mirror):
    (mirror / f"{STEM}_raw.fif").write_text("something else")
    with pytest.raises(ValueError, match="hash"):
        datasets.load("exoskeleton")
    (mirror / f"{STEM}_raw.fif").unlink()
    with pytest.raises(OSError, match="MNE_VEPQC_DATA"):
        datasets.load("exoskeleton")


def test_wrong_folder_name_and_index(tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_VEPQC_DATA", str(tmp_path))
    with pytest.raises(FileNotFoundError, match="holds no"):
        datasets.load("eeglab")
    monkeypatch.delenv("MNE_VEPQC_DATA")
    with pytest.raises(ValueError, match="choose from"):
        datasets.load("other")
    with pytest.raises(ValueError, match="index below 3"):
        datasets.fetch("muse-gratings", 3)


@pytest.mark.parametrize(
    ("name", "n_channels", "event", "count"),
    [
        ("muse-gratings", 5, "onset/low", 40),
        ("muse-cueing", 4, None, None),
        ("muse-ssvep", 5, "30", 14),
        ("exoskeleton", 8, "21", 8),
        ("eeglab", 32, "square", 80),
    ],
)
def test_real_recordings(real_data, name, n_channels, event, count):
    raw = datasets.load(name)
    assert len(raw.ch_names) == n_channels
    assert event is None or Counter(raw.annotations.description)[event] == count


def test_real_averages_and_xdf(real_data):
    assert [one.comment for one in datasets.load("perg")] == ["RE_1", "LE_1"]
    assert "Chan 3" in datasets.load("espion")[0].ch_names
    pytest.importorskip("pyxdf")
    raw = datasets.load("unicorn")
    assert len(raw.ch_names) == 8 and Counter(raw.annotations.description)["1"] == 100


@pytest.mark.parametrize(
    ("name", "count"), [("perg", 168), ("espion", 7), ("unicorn", 2)]
)
def test_listed_without_a_local_copy(monkeypatch, name, count):
    monkeypatch.delenv("MNE_VEPQC_DATA", raising=False)
    assert len(datasets.list_recordings(name)) == count


def test_pinned_hashes_match_the_local_copies(real_data):
    folder = _local_folder()
    present = {k: v for k, v in _hashes().items() if (folder / k).exists()}
    assert present
    assert {name: pooch.file_hash(folder / name) for name in present} == present
