import pytest
from numpy.testing import assert_allclose

import mne_vepqc as vq


def test_hand_worked_rates():
    # One bit less the entropy of a 90:10 coin, 0.469 bits, once a minute.
    assert vq.information_transfer_rate(0.9, 2, 60) == pytest.approx(0.531, abs=1e-3)
    # Half right of five: log2(5) - 2 bits.
    rates = vq.information_transfer_rate([0, 0.2, 0.5, 1], 5, 6)
    assert_allclose(rates, [0, 0, 3.21928, 23.21928], atol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((90, 4, 2), "percentage"), ((0.9, 1, 2), "n_classes"), ((0.9, 4, 0), "duration")],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        vq.information_transfer_rate(*arguments)
