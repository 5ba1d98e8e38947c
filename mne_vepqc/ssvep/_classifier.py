# ruff: noqa
# fmt: off
from .decoding._classifiers import LMSSSVEPClassifier as LMSSSVEPClassifier  # SHIM
