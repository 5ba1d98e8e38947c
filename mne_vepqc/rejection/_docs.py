"""Docstring entries that all the rejection estimators share."""

from __future__ import annotations

from .._docs import Class, fill

_PARTS = {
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
}


def shared_docs(cls: Class) -> Class:
    """Put the shared entries into a class's docstring."""
    return fill(_PARTS, cls)
