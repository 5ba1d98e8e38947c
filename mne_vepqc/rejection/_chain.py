"""All the tests in one estimator."""

from __future__ import annotations

from typing import Any

from .._docs import fill_doc
from ._amplitude import AmplitudeRule
from ._base import Rejector
from ._clip import ClipRule
from ._kurtosis import KurtosisRule
from ._median import MedianRule
from ._non_responsive import EnergyRule, TemplateRule
from ._rule import Rule
from ._std import StdRule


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
