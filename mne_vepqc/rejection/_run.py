"""One call from epochs to cleaned epochs."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import mne

from .._trials import Trials
from ._chain import VEPQualityControl
from ._log import QCLog


@dataclass(frozen=True)
class QCResult:
    """What :func:`run_qc` returns.

    Attributes
    ----------
    epochs : mne.Epochs
        A cleaned copy: reasons in ``drop_log``, faulty channels in ``info["bads"]``.
    log : QCLog
        Every verdict, in the order of the input.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> result = vq.run_qc(vq.simulate_vep(artifacts=7, random_state=0))
    >>> len(result.epochs), len(result.log)
    (64, 71)
    """

    epochs: mne.BaseEpochs
    log: QCLog


def run_qc(
    epochs: Any, raw: mne.io.BaseRaw | mne.BaseEpochs | None = None, **params: Any
) -> QCResult:
    """Clean epochs for averaging, and say why each trial went.

    Parameters
    ----------
    epochs : mne.Epochs
        Preloaded or not. They are left as they are. A list of Epochs or an array
        works too, and gives the same kind back.
    raw : mne.io.Raw | mne.Epochs | None
        The unfiltered recording that the epochs came from. Filtering hides
        clipping, so it is looked for here. The epochs may be decimated, resampled,
        shifted in time or bipolar (named as in "Oz-Fz"), and either may be cropped.
        Where there is no continuous
        recording, pass the same epochs as they were before filtering.
    **params
        Parameters of :class:`VEPQualityControl`. Here ``action`` defaults to
        ``"drop"``, and ``by_condition`` to True for Epochs.

    Returns
    -------
    result : QCResult
        Trials that came in marked are rejected too, with their earlier reasons.

    Raises
    ------
    ValueError
        If no trial is left.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(
    ...     artifacts={"clip": 3}, faulty_channels={"C3": "flat"}, random_state=0
    ... )
    >>> vq.run_qc(epochs).log
    <QCLog | 68 of 71 epochs pass (CLIP 3); faulty channels: C3>
    """
    trials = Trials(epochs)
    defaults: dict[str, Any] = {"action": "drop", "by_condition": trials.has_events}
    chain = VEPQualityControl(**(defaults | params))._fit(trials, None, raw)
    marks = {
        row: trials.marks[row] or ("USER",)  # a mask gives no reason
        for row in trials.marked.nonzero()[0].tolist()
    }
    log = replace(chain.log_, _marks=marks)
    lost = log.beyond_repair if chain.action == "repair" else log.bad_epochs
    if lost.all():
        raise ValueError(
            f"No trials are left: {log._summary()}. Check the units and any explicit "
            "limits; VEPQualityControl().fit(epochs).log_ holds the findings."
        )
    if trials.conditions is not None:
        for name in sorted(set(trials.conditions) - set(trials.conditions[~lost])):
            warnings.warn(
                f"The condition {name!r} lost all its trials. "
                "result.log.to_data_frame() says why.",
                RuntimeWarning,
                stacklevel=2,
            )
    flagged = log.flagged
    alone = flagged[lost & (flagged.sum(axis=1) == 1)]
    for name in log.bad_channels:
        if count := alone[:, log.ch_names.index(name)].sum():
            warnings.warn(
                f"The faulty channel {name} saturates, and that alone fails {count} "
                "trials. Mark it as bad, or leave it out, to keep them.",
                RuntimeWarning,
                stacklevel=2,
            )
    return QCResult(chain._act(trials, log), log)
