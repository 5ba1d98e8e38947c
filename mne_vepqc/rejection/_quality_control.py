"""All the tests together: ``run_qc``, and the estimator behind it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import mne

from .._docs import fill_doc
from .._remarks import warn
from .._trials import Trials
from ._amplitude import AmplitudeRule
from ._base import Rejector
from ._clip import ClipRule
from ._kurtosis import KurtosisRule
from ._log import QCLog
from ._median import MedianRule
from ._non_responsive import EnergyRule, TemplateRule
from ._rules import Rule
from ._std import StdRule


def run_qc(
    epochs: Any, raw: mne.io.BaseRaw | mne.BaseEpochs | None = None, **params: Any
) -> QCResult:
    """Clean epochs for averaging, and say why each trial was rejected.

    Parameters
    ----------
    epochs : mne.Epochs
        Preloaded or not. They are left as they are. A list of Epochs or an array
        works too, and gives the same kind back.
    raw : mne.io.Raw | mne.Epochs | None
        The unfiltered recording that the epochs came from. Filtering hides
        clipping, so it is looked for here. The epochs may be decimated, resampled,
        shifted in time or bipolar (named as in "Oz-Fz"), and either may be cropped.
        Where there is no continuous recording, pass the same epochs as they were
        before filtering.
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
    chain, log = judge_trials(trials, raw, **params)
    return QCResult(chain._act(trials, log), log)


def judge_trials(
    trials: Trials, raw: Any, **params: Any
) -> tuple[VEPQualityControl, QCLog]:
    """Do the work of :func:`run_qc`, short of the cleaned copy."""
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
            warn("condition_all_rejected", condition=name)
    # A faulty channel is still tested for clipping, and so can cost trials.
    flagged = log.flagged
    alone = flagged[lost & (flagged.sum(axis=1) == 1)]
    for name in log.bad_channels:
        if count := alone[:, log.ch_names.index(name)].sum():
            warn("faulty_channel_clips", channel=name, n_trials=count)
    return chain, log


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


@fill_doc
class VEPQualityControl(Rejector):
    """Run every test on statistics that are computed once.

    The order is non-finite samples, clipping, amplitude (if asked for), deviation,
    kurtosis, median deviation and, last, absent responses. Each stage learns from the
    traces that earlier stages passed, and a trace gets every reason that applies.
    ``method="paper"`` looks for absent responses first, as published, and a failing
    trace then takes its trial out of the chain.

    Parameters
    ----------
    %(method)s
    %(threshold)s
    clip_samples : int
        ``min_samples`` of :class:`ClipTest`.
    std_limits, kurtosis_limits : tuple of (float, float) | None
        ``limits`` of :class:`StdTest` and :class:`KurtosisTest`.
    amplitude_limit : float | "auto" | None
        ``limit`` of :class:`AmplitudeTest`, or ``"auto"`` for its default. None
        leaves that test out.
    non_responsive : bool
        Whether to run :class:`NonResponsiveRejector`.
    %(common)s

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(artifacts={"flat": 2}, random_state=0)
    >>> marked = vq.VEPQualityControl().fit_transform(epochs)
    >>> marked.metadata.query("qc_reason != ''")["qc_reason"].tolist()
    ['STD', 'STD']
    """

    def __init__(
        self,
        *,
        method: str = "robust",
        threshold: float = 5.0,
        clip_samples: int = 5,
        std_limits: tuple[float, float] | None = None,
        kurtosis_limits: tuple[float, float] | None = None,
        amplitude_limit: float | str | None = None,
        non_responsive: bool = True,
        action: str = "mark",
        picks: Any = None,
        by_condition: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(method, action, picks, by_condition, n_jobs)
        self.threshold = threshold
        self.clip_samples = clip_samples
        self.std_limits = std_limits
        self.kurtosis_limits = kurtosis_limits
        self.amplitude_limit = amplitude_limit
        self.non_responsive = non_responsive

    def _make_rules(self, paper: bool) -> list[Rule]:
        rules: list[Rule] = [ClipRule(paper, self.clip_samples)]
        if self.amplitude_limit is not None:
            limit: Any = (
                None if self.amplitude_limit == "auto" else self.amplitude_limit
            )
            rules.append(AmplitudeRule(paper, self.threshold, limit))
        rules += [
            StdRule(self.threshold, self.std_limits),
            KurtosisRule(self.threshold, self.kurtosis_limits),
            MedianRule(paper, self.threshold),
        ]
        if not self.non_responsive:
            return rules
        return [EnergyRule(), *rules] if paper else [*rules, TemplateRule()]
