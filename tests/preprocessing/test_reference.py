"""Which channels make the average reference."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_vepqc as vq


@pytest.mark.parametrize("dead", [0.0, 1e-9, 0.05], ids=["flat", "shorted", "floating"])
def test_the_average_leaves_out_a_majority_of_unused_inputs(dead):
    rng = np.random.default_rng(0)
    live = rng.normal(0, 1e-5, (3, 2500))
    data = np.vstack([live, 0.1875 + dead * rng.normal(size=(5, 2500))])
    raw = mne.io.RawArray(data, mne.create_info(8, 250, "eeg"))
    raw.set_annotations(mne.Annotations([2, 4, 6], 0, "1"))
    plain = vq.make_epochs(raw, "1").get_data()[:, :3]
    found = vq.make_epochs(raw, "1", reference="average").get_data()[:, :3]
    assert_allclose(found, plain - plain.mean(axis=1, keepdims=True), atol=1e-10)
