"""Remarks on averages and their peaks."""

from __future__ import annotations

from ._wording import Wording

WORDINGS: dict[str, Wording] = {}
