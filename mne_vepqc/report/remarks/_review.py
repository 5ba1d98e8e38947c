"""Remarks on a reader's decisions."""

from __future__ import annotations

from ._wording import Wording

WORDINGS: dict[str, Wording] = {}
