"""The scikit-learn estimator that every test and the chain are made of."""

from __future__ import annotations

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._remarks import warn
from .._threads import single_threaded
from .._trials import Trials
from ._actions import Repairer, replace_traces
from ._log import QCLog, plain_json
from ._rules import Chain, NonFiniteRule, Rule, Stage, check_option, finite_median
from ._statistics import Statistics, checksum, compute_statistics
from ._unfiltered import first_samples, measure_unfiltered, warn_if_filtered


class Rejector(TransformerMixin, BaseEstimator):
    """Learn limits in ``fit``; apply them in ``get_log``, ``predict``, ``transform``.

    A subclass stores its own parameters and turns them into rules.
    """

    def __init__(
        self,
        method: str,
        action: str,
        picks: Any,
        by_condition: bool,
        n_jobs: int | None,
    ) -> None:
        self.method = method
        self.action = action
        self.picks = picks
        self.by_condition = by_condition
        self.n_jobs = n_jobs

    def _make_rules(self, paper: bool) -> list[Rule]:
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the limits and the faulty channels, leaving out marked trials.

        Parameters
        ----------
        X : Epochs | list of Epochs | ndarray
            An array is ``(n_trials, n_channels, n_times)``, or ``(n_trials,
            n_times)`` for one channel.
        y : array-like | None
            An array's conditions. Used only with ``by_condition=True``.

        Returns
        -------
        self : estimator
        """
        return self._fit(Trials(X), y)

    def get_log(self, X: Any, y: Any = None) -> QCLog:
        """Judge trials by the learned limits.

        Parameters
        ----------
        X : Epochs | list of Epochs | Evoked | ndarray
            Trials with the channels and times that ``fit`` saw.
        y : array-like | None
            An array's conditions, for ``by_condition=True``. Trials without a
            known condition are judged by the pooled limits.

        Returns
        -------
        log : QCLog
        """
        return self._judge(Trials(X), y)

    def predict(self, X: Any, y: Any = None) -> np.ndarray:
        """Return +1 for each trial that passes and -1 for each that fails.

        Parameters
        ----------
        X, y
            As for :meth:`get_log`.

        Returns
        -------
        verdicts : ndarray of int, shape (n_trials,)
        """
        return np.where(self.get_log(X, y).bad_epochs, -1, 1)

    def transform(self, X: Any, y: Any = None) -> Any:
        """Mark, drop or repair the trials that fail, in a copy.

        Parameters
        ----------
        X, y
            As for :meth:`get_log`.

        Returns
        -------
        X : Epochs | list of Epochs | Evoked | ndarray
            The kind that came in; a marked array is a masked array. MNE objects
            get the faulty channels added to ``info["bads"]``.
        """
        trials = Trials(X)
        return self._act(trials, self._judge(trials, y))

    def fit_predict(self, X: Any, y: Any = None) -> np.ndarray:
        """Do :meth:`fit` and :meth:`predict` in one pass over the samples.

        Parameters
        ----------
        X, y
            As for :meth:`fit`.

        Returns
        -------
        verdicts : ndarray of int, shape (n_trials,)
        """
        return np.where(self.fit(X, y).log_.bad_epochs, -1, 1)

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Do :meth:`fit` and :meth:`transform` in one pass over the samples.

        Parameters
        ----------
        X, y
            As for :meth:`fit`.

        Returns
        -------
        X : Epochs | list of Epochs | ndarray
        """
        trials = Trials(X)
        return self._act(trials, self._fit(trials, y).log_)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Change nothing: trials are no table, and come back as they came in.

        This lets ``Pipeline.set_output`` reach the later steps.

        Parameters
        ----------
        transform : str | None
            Ignored.

        Returns
        -------
        self : estimator
        """
        return self

    @single_threaded()
    def _fit(self, trials: Trials, y: Any, raw: Any = None, warn: bool = True) -> Self:
        """Fit on opened trials.

        ``raw`` is the unfiltered recording, in which to look for clipping. Without
        ``warn``, wrong units and filtered data draw no warning.
        """
        check_option("method", self.method, ("robust", "paper"))
        check_option("action", self.action, ("mark", "drop", "repair"))
        paper = self.method == "paper"
        chain = Chain([NonFiniteRule(), *self._make_rules(paper)], paper)
        picks, included = trials.pick(self.picks), ~trials.marked
        needed = max(rule.min_trials for rule in chain.rules)
        if included.sum() < needed:
            raise ValueError(
                f"Too few trials to learn limits from: {needed} unmarked ones are "
                f"needed, but n_samples={included.sum()}. Fit on more trials."
            )
        labels = self._conditions(trials, y)
        if self.by_condition and labels is None:
            raise ValueError(
                "by_condition=True needs each trial's condition. Pass y, or Epochs."
            )
        stats = self._measure(trials, picks, chain)
        if raw is not None:
            stats.unfiltered = measure_unfiltered(trials, picks, raw)
        if warn:
            _warn_if_not_volts(stats)
            if any(rule.test == "CLIP" for rule in chain.rules):
                info = trials.info if raw is None else raw.info
                warn_if_filtered(info, partial(first_samples, trials, picks, raw))

        names = dict.fromkeys(labels or ())
        self._groups = {label: group for group, label in enumerate(names, start=1)}
        groups = self._group_of(trials, y)
        chain.learn(stats, included, groups)
        self._checksum = stats.checksum
        self._chain = chain
        self._fitted_layout = (trials.ch_names, trials.n_times, trials.sfreq)
        self.ch_names_ = [trials.ch_names[index] for index in picks]
        self.n_features_in_ = trials.n_features
        self.limits_ = {
            rule.test: np.array([limits[0].lower, limits[0].upper])
            for rule, limits in zip(chain.rules, chain.limits, strict=True)
        }
        self._types = stats.types.tolist()
        self.log_ = self._make_log(trials, groups, chain.judge(stats, groups))
        self._repairer = None
        if self.action == "repair":
            good = included & ~self.log_.bad_epochs
            self._repairer = Repairer(trials, picks, good, list(chain.faulty))
        return self

    def _measure(self, trials: Trials, picks: np.ndarray, chain: Chain) -> Statistics:
        """Compute the statistics that the chain's rules need."""
        wanted = [rule.waveforms for rule in chain.rules if rule.waveforms != "none"]
        return compute_statistics(
            # Threads need larger blocks, or they queue for the interpreter lock.
            trials.blocks(
                picks, batch=2 if self.n_jobs in (None, 1) else 4, copy=False
            ),
            (trials.n_trials, len(picks), trials.n_times),
            np.array(trials.ch_types)[picks],
            wanted[0] if wanted else "none",
            self.n_jobs,
        )

    def _conditions(self, trials: Trials, y: Any) -> list[Any] | None:
        """Return each trial's condition; None if unknown or not asked for."""
        if not self.by_condition:
            return None
        if trials.has_events:
            y = trials.conditions
        if y is not None and np.shape(y) != (trials.n_trials,):
            raise ValueError(
                f"y must hold one condition for each of the {trials.n_trials} trials, "
                f"but has the shape {np.shape(y)}."
            )
        return None if y is None else np.asarray(y).tolist()

    def _group_of(self, trials: Trials, y: Any) -> np.ndarray:
        """Return each trial's group in the chain; 0 for a condition new since fit."""
        labels = self._conditions(trials, y) or [None] * trials.n_trials
        return np.array([self._groups.get(label, 0) for label in labels])

    def _locate(self, trials: Trials) -> np.ndarray:
        """Return the tested channels' indices, if the data are like those at fit."""
        check_is_fitted(self, "log_")
        ch_names, n_times, sfreq = self._fitted_layout
        if trials.kind == "array" and trials.n_features != self.n_features_in_:
            raise ValueError(
                f"X has {trials.n_features} features, but {type(self).__name__} is "
                f"expecting {self.n_features_in_} features as input. Pass the same "
                "channels and times as at fit, or fit again."
            )
        picks = trials.find(self.ch_names_, ch_names)
        if trials.n_times != n_times or not np.isclose(
            trials.sfreq or sfreq or 0, sfreq or trials.sfreq or 0
        ):
            raise ValueError(
                f"The trials' length or rate differs from that at fit ({n_times} "
                f"samples, now {trials.n_times}). Crop or resample, or fit again."
            )
        if trials.info is not None and sfreq is not None and self.picks is None:
            new = {trials.ch_names[index] for index in trials.pick(keep_bads=True)}
            if new := new - set(ch_names):
                raise ValueError(
                    f"The channels {sorted(new)} were not there at fit, so they have "
                    "no limits. Pass the same channels, or fit again."
                )
        return picks

    @single_threaded()
    def _judge(self, trials: Trials, y: Any) -> QCLog:
        """Apply the learned limits, reusing the verdicts of fit on the same trials."""
        picks, groups = self._locate(trials), self._group_of(trials, y)
        skipped = self._newly_bad(trials, picks)
        if not skipped.any() and self._are_training_trials(trials, picks, groups):
            return self._make_log(trials, groups, self.log_._stages)
        stats = self._measure(trials, picks, self._chain)
        return self._make_log(trials, groups, self._chain.judge(stats, groups, skipped))

    def _newly_bad(self, trials: Trials, picks: np.ndarray) -> np.ndarray:
        """Return the channels that turned bad after fit; picked ones stay in use."""
        bad = np.array([trials.ch_names[index] in trials.bads for index in picks])
        return bad & (self.picks is None)

    def _are_training_trials(
        self, trials: Trials, picks: np.ndarray, groups: np.ndarray
    ) -> bool:
        """Compare checksums with those of fit, at a tenth of the cost of measuring."""
        return np.array_equal(groups, self.log_._groups) and all(
            np.array_equal(checksum(block), self._checksum[rows])
            for rows, block in trials.blocks(picks, copy=False)
        )

    def _make_log(
        self, trials: Trials, groups: np.ndarray, stages: list[Stage]
    ) -> QCLog:
        chain, names = self._chain, self.ch_names_
        non_responsive = chain.non_responsive_channels()
        span = None if trials.times is None else trials.times[[0, -1]].tolist()
        return QCLog(
            ch_names=names,
            bad_channels={names[c]: test for c, (test, _) in chain.faulty.items()},
            channel_notes={
                names[c]: str(cause) for c, (_, cause) in chain.faulty.items()
            },
            params=plain_json(self.get_params()),
            _types=self._types,
            _non_responsive=None
            if non_responsive is None
            else [names[c] for c in non_responsive],
            _stages=stages,
            _groups=groups,
            _onsets=trials.onsets,
            _span=span,
        )

    @single_threaded()
    def _act(self, trials: Trials, log: QCLog) -> Any:
        """Mark, drop or repair the trials that the log rejects, in a copy."""
        if self.action != "repair":
            return log._apply(trials, self.action)
        if self._repairer is None:
            raise ValueError('action became "repair" after fit. Fit again.')
        picks = self._locate(trials)
        reasons = [
            found if lost else ()
            for found, lost in zip(log.reasons, log.beyond_repair, strict=True)
        ]
        bads = [trials.ch_names[picks[channel]] for channel in self._chain.faulty]
        return replace_traces(
            trials,
            reasons,
            bads,
            picks,
            self._repairer.make_repair_function(
                log.repaired, self._newly_bad(trials, picks)
            ),
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _warn_if_not_volts(stats: Statistics) -> None:
    """Warn if EEG is far from the 0.1 µV to 1 mV that a scalp can give."""
    deviations = stats.std[:, stats.types == "eeg"]
    scale = finite_median(deviations[deviations > 0])
    if scale < 1e-7 or scale > 1e-3:
        warn("data_not_in_volts", deviation=scale)
