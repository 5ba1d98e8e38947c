"""Remarks on the rejection tests."""

from __future__ import annotations

from ._wording import Wording

WORDINGS: dict[str, Wording] = {}
