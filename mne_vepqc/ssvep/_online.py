# ruff: noqa
# fmt: off
from .decoding._online import OnlineSSVEPDecoder as OnlineSSVEPDecoder  # SHIM
