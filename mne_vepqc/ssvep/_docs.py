"""Documentation that all the classifiers share."""

from __future__ import annotations

from .._docs import Class, fill

_PARTS = {
    "freqs_and_sfreq": """\
freqs : dict | sequence of float
    Each target's label and its flicker frequency in Hz, as in ``{"left": 13.0}``.
    In a sequence, each frequency is its own label. Labels match by value
    (``"13"``, ``13`` and ``13.0`` are one), never by order or event code. A label
    of ``y`` that is absent here, or maps to None, is a class without flicker.
sfreq : float | None
    The sampling rate of arrays in Hz. Epochs bring their own.""",
    "options": """\
n_harmonics : int
    Lines for each target, the fundamental included.
picks : str | sequence | slice | None
    The channels, as in MNE. None takes the good brain channels.
bipolar : sequence of pairs | None
    Differences to use in place of ``picks``, as in ``[("O1", "P3")]``.
tmin, tmax : float | None
    The window in seconds; the whole trial by default. Arrays start at zero, or
    where the Epochs given to ``fit`` did.
line_freq : float | sequence of float | None
    Mains frequencies in Hz. Their hum is taken out of each window in which it stands
    out. Harmonics that lie on them are left out, as are those at or above the
    Nyquist frequency.
false_alarm : float | None
    The share of trials without flicker that may be given a target, from 0.001 up.
    ``fit`` takes the threshold from labelled trials without flicker, if there are
    ``1 / false_alarm`` of them. Otherwise it estimates it from the background of
    all its trials, which needs no labels but is approximate. None never abstains.
unclassified : str | int | float | None
    The label for no decision. None means ``"unclassified"`` among string labels
    and -1 among numbers.""",
    "attributes": """\
classes_ : ndarray, shape (n_classes,)
    The sorted labels: every target, and the classes without flicker in ``y``. With
    neither ``y`` nor a dict, frequencies that the Epochs' event names spell sort as
    that text does, which is where scikit-learn's scorers look for them.
freqs_ : ndarray, shape (n_classes,)
    Each class's frequency in Hz; NaN without flicker.
sfreq_ : float
    The sampling rate in Hz.
ch_names_ : list of str
    The channels or bipolar pairs in use.
threshold_ : float | None
    The score that some target must exceed; None without ``false_alarm``.
n_features_in_ : int
    The number of channels in the input, or of samples for a 2D array.""",
}


_ENDING = """\
Attributes
----------
{attributes}

Examples
--------
>>> import mne_vepqc as vq
>>> epochs = vq.simulate_ssvep([13, 17], 5, amplitude=8e-6, random_state=0)
>>> classifier = vq.{name}({{"13": 13.0, "17": 17.0}})
>>> classifier.fit(epochs).score(epochs, epochs.metadata["label"])
1.0"""


def shared_docs(cls: Class) -> Class:
    """Put the shared entries into a class's docstring."""
    ending = _ENDING.format(attributes=_PARTS["attributes"], name=cls.__name__)
    return fill(_PARTS | {"attributes_and_example": ending}, cls)
