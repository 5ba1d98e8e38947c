# ruff: noqa
# fmt: off
from .decoding._classifiers import PeriodogramSSVEPClassifier as PeriodogramSSVEPClassifier  # SHIM
from .decoding._classifiers import ChebyshevSSVEPClassifier as ChebyshevSSVEPClassifier  # SHIM
from .decoding._classifiers import CCASSVEPClassifier as CCASSVEPClassifier  # SHIM
from .decoding._classifiers import FilterBankCCASSVEPClassifier as FilterBankCCASSVEPClassifier  # SHIM
