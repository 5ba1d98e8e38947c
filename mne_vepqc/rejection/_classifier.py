"""Training a classifier on the trials that pass."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, ClassifierMixin, MetaEstimatorMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import assert_all_finite, get_tags
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    process_routing,
)
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from .._trials import Trials
from ._actions import drop_trials
from ._base import Rejector
from ._log import QCLog


def _estimator_has(method: str) -> Any:
    """Offer a method only if the wrapped estimator has it."""
    return available_if(
        lambda self: hasattr(getattr(self, "estimator_", self.estimator), method)
    )


class RejectingClassifier(MetaEstimatorMixin, ClassifierMixin, BaseEstimator):
    """Train on the trials that a rejector keeps, and predict all trials.

    A Pipeline cannot drop rows from ``y``; this can. Since every trial is
    predicted, a cross-validated score is not inflated by leaving out hard trials.

    Parameters
    ----------
    rejector : estimator
        One of the tests, or :class:`VEPQualityControl`. With ``action="repair"``
        trials are repaired for both training and prediction, and only those beyond
        repair are left out of training.
    estimator : estimator
        Any classifier. One from this package (or a Pipeline that starts with a step
        from it) gets the data as they came. Any other gets a plain array of the
        brain channels that are neither bad nor faulty; never a stim channel.

    Attributes
    ----------
    rejector_, estimator_ : estimator
        The fitted clones.
    classes_ : ndarray
        The class labels.
    n_features_in_ : int
        The length of the input's second axis.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> from mne.decoding import Vectorizer
    >>> from sklearn.linear_model import RidgeClassifier
    >>> from sklearn.pipeline import make_pipeline
    >>> epochs = vq.simulate_vep(artifacts=7, random_state=0)
    >>> decoder = make_pipeline(Vectorizer(), RidgeClassifier())
    >>> model = vq.RejectingClassifier(vq.VEPQualityControl(), decoder)
    >>> model.fit(epochs, [0, 1] * 35 + [0]).predict(epochs).shape
    (71,)
    """

    def __init__(self, rejector: Any, estimator: Any) -> None:
        self.rejector = rejector
        self.estimator = estimator

    def fit(self, X: Any, y: Any, **params: Any) -> Self:
        """Fit the rejector, then the estimator on the kept and unmarked trials.

        Parameters
        ----------
        X : Epochs | list of Epochs | ndarray
            The trials.
        y : array-like, shape (n_trials,)
            Their labels.
        **params
            For the estimator's ``fit``, such as ``sample_weight``. Those with an entry
            for each trial lose the same trials.

        Returns
        -------
        self : RejectingClassifier
        """
        if not isinstance(self.rejector, Rejector):
            raise TypeError(
                "rejector must be one of this package's tests or VEPQualityControl, "
                f"got {self.rejector!r}. The order is (rejector, estimator)."
            )
        trials = Trials(X)
        y = column_or_1d(y, warn=True)
        assert_all_finite(y, input_name="y")
        check_classification_targets(y)
        if len(y) != trials.n_trials:
            raise ValueError(
                f"There are {trials.n_trials} trials but {len(y)} labels. Take the "
                "labels from the epochs after epochs.drop_bad()."
            )
        rejector = clone(self.rejector)._fit(trials, y)
        log = rejector.log_
        dropped = trials.marked | log.bad_epochs
        if rejector.action == "repair":
            dropped = trials.marked | log.beyond_repair
            trials = Trials(rejector._act(trials, log))
        if lost := sorted(set(y.tolist()) - set(y[~dropped].tolist())):
            raise ValueError(
                f"No trials are left of the classes {lost} ({log._summary()}). Raise "
                'the rejector\'s threshold, or use action="repair".'
            )
        if get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", **params).estimator.fit
        params = {
            name: np.asarray(value)[~dropped]
            if np.shape(value)[:1] == y.shape
            else value
            for name, value in params.items()
        }
        self.rejector_ = rejector
        self._ch_names = (
            trials.ch_names if self._takes_epochs() else _good_channels(trials, log)
        )
        if self._takes_epochs() and trials.has_events:
            reasons = [("USER",) if out else () for out in dropped]
            kept = drop_trials(trials, reasons, list(log.bad_channels))
        else:
            kept = self._array(trials)[~dropped]
        self.estimator_ = clone(self.estimator).fit(kept, y[~dropped], **params)
        self.classes_ = self.estimator_.classes_
        self.n_features_in_ = rejector.n_features_in_
        return self

    def _array(self, trials: Trials) -> np.ndarray:
        """Return the channels that the estimator is trained on, as a plain array."""
        picks = trials.find(self._ch_names, self.rejector_._fitted_layout[0])
        if trials.kind == "array" and len(picks) == trials.n_channels:
            return trials.parts[0]
        return trials.get_data(picks)

    def _takes_epochs(self) -> bool:
        """Tell whether the estimator, or its first step, is from this package."""
        first = self.estimator
        while isinstance(first, Pipeline):
            first = first.steps[0][1]
        return type(first).__module__.startswith("mne_vepqc.")

    def _call_estimator(self, method: str, X: Any) -> np.ndarray:
        """Call a method of the estimator on all trials, prepared as in fit."""
        check_is_fitted(self, "estimator_")
        if self.rejector_.action == "repair":
            X = self.rejector_.transform(X)
        trials = Trials(X)
        self.rejector_._locate(trials)
        if not (self._takes_epochs() and trials.has_events):
            X = self._array(trials)
        return getattr(self.estimator_, method)(X)

    def predict(self, X: Any) -> np.ndarray:
        """Predict every trial's label.

        Parameters
        ----------
        X : Epochs | list of Epochs | ndarray
            The trials.

        Returns
        -------
        labels : ndarray, shape (n_trials,)
        """
        return self._call_estimator("predict", X)

    @_estimator_has("predict_proba")
    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the estimator's probabilities for every trial.

        Parameters
        ----------
        X : Epochs | list of Epochs | ndarray
            The trials.

        Returns
        -------
        probabilities : ndarray, shape (n_trials, n_classes)
        """
        return self._call_estimator("predict_proba", X)

    @_estimator_has("decision_function")
    def decision_function(self, X: Any) -> np.ndarray:
        """Return the estimator's scores for every trial.

        Parameters
        ----------
        X : Epochs | list of Epochs | ndarray
            The trials.

        Returns
        -------
        scores : ndarray
        """
        return self._call_estimator("decision_function", X)

    def get_metadata_routing(self) -> MetadataRouter:
        """Return the routing that takes metadata to the estimator's ``fit``."""
        mapping = MethodMapping().add(caller="fit", callee="fit")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(estimator=self.estimator, method_mapping=mapping)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = get_tags(self.estimator).input_tags.allow_nan
        return tags


def _good_channels(trials: Trials, log: QCLog) -> list[str]:
    """Return the good brain channels, or the tested ones if there are none."""
    names = [trials.ch_names[index] for index in trials.brain_channels()]
    return [name for name in names or log.ch_names if name not in log.bad_channels]
