"""Telling what a FIF file holds."""

from pathlib import Path

import mne
import numpy as np

import mne_vepqc as vq
from mne_vepqc.io._fif import fif_kind


def test_the_kind_is_mnes_without_opening_a_recording(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    epochs = vq.simulate_vep(3, ["Oz"], random_state=0)
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info)
    raw.save("a_raw.fif"), raw.save("a_raw.fif.gz")
    epochs.save("a-epo.fif"), epochs.average().save("a-ave.fif")
    Path("cut_raw.fif").write_bytes(Path("a_raw.fif").read_bytes()[:100])
    Path("empty_raw.fif").touch()
    kinds = {path: fif_kind(path) for path in Path().glob("*.fif*")}
    assert kinds == {path: mne.what(path) for path in kinds}
    assert set(kinds.values()) >= {"raw", "epochs", "evoked", "unknown"}
    monkeypatch.setattr(mne, "what", None)
    assert fif_kind(Path("a_raw.fif")) == "raw"
