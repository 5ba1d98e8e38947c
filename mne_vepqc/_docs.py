"""Docstring entries that several classes or functions share."""

from __future__ import annotations

from typing import TypeVar

_Documented = TypeVar("_Documented")

#: The text that ``fill_doc`` puts in place of a line ``%(key)s``.
SHARED_DOCS = {
    # Transient responses
    "mean_picks": """\
picks : str | int | sequence | None
    The channels, which are averaged. None is Oz, else the nearest occipital
    channels, else the only channel.""",
    "peak_search": """\
protocol, window, polarity
    As for :func:`~mne_vepqc.measure_peaks`.""",
    "weighted": """\
weighted : bool | QCLog
    Use the weighted average, leaving out the trial-channels that the rejection
    tests (True) or this log flag.""",
    "array_times": """\
sfreq, tmin : float | None
    An array's sampling rate in Hz, and its first sample's time in seconds.""",
    # The rejection tests
    "method": """\
method : "robust" | "paper"
    The default, or the published rule.""",
    "threshold": """\
threshold : float
    How far a learned limit lies from the channel's median, in robust
    deviations. Larger keeps more trials.""",
    "common": """\
action : "mark" | "drop" | "repair"
    What ``transform`` does. Marks mean nothing to another library's
    estimator: before one, use ``"repair"`` or :class:`RejectingClassifier`.
picks : str | int | sequence | slice | None
    The channels to test. None means the brain channels that are not bad.
by_condition : bool
    Learn and apply limits for each event name (for arrays, each value of
    ``y``). Leave it off before a classifier, or the labels leak.
n_jobs : int | None
    Threads for the pass over the samples.

Attributes
----------
log_ : QCLog
    The verdicts on the trials that ``fit`` saw.
ch_names_ : list of str
    The tested channels. An array's are named ``"0"``, ``"1"``, ...
limits_ : dict of str to ndarray
    For each test, the lower and the upper limits (two rows) of each channel,
    pooled over conditions.
n_features_in_ : int
    The length of the input's second axis.""",
    # The SSVEP classifiers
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
SHARED_DOCS["attributes_and_example"] = f"""\
Attributes
----------
{SHARED_DOCS["attributes"]}

Examples
--------
>>> import mne_vepqc as vq
>>> epochs = vq.simulate_ssvep([13, 17], 5, amplitude=8e-6, random_state=0)
>>> classifier = vq.$name({{"13": 13.0, "17": 17.0}})
>>> classifier.fit(epochs).score(epochs, epochs.metadata["label"])
1.0"""


def fill_doc(documented: _Documented) -> _Documented:
    """Replace each line ``%(key)s`` of a class's or a function's docstring.

    The entry takes that line's indent, and ``$name`` in it becomes the name of the
    class or function.
    """
    lines = []
    for line in (documented.__doc__ or "").splitlines():
        indent, _, key = line.partition("%(")
        entry = SHARED_DOCS[key.removesuffix(")s")].splitlines() if key else [""]
        lines += [indent + text for text in entry]
    name = getattr(documented, "__name__", "")
    documented.__doc__ = "\n".join(lines).replace("$name", name)
    return documented
