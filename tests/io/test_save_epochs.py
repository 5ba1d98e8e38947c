"""Epochs that are saved without a copy make the file that MNE makes."""

import pytest

import mne_vepqc as vq
from mne_vepqc.io._save_epochs import start_saving_epochs


@pytest.mark.parametrize(("name", "size"), [("BLOCK_SAMPLES", 9000), ("MAX_BYTES", 9)])
def test_the_file_equals_mnes(tmp_path, monkeypatch, name, size):
    monkeypatch.setattr(f"mne_vepqc.io._save_epochs._{name}", size)
    epochs = vq.simulate_vep(
        artifacts=7, faulty_channels={"C3": "flat"}, random_state=0
    )
    epochs.drop([1, 5]).info["chs"][2]["cal"] = 3e-7
    log, before = vq.run_qc(epochs).log, epochs.get_data()
    log.apply(epochs).save(expected := tmp_path / "a-epo.fif")
    start_saving_epochs(epochs, found := tmp_path / "b-epo.fif", log.apply)()
    assert found.read_bytes() == expected.read_bytes()
    assert (epochs.get_data() == before).all()
