"""Remarks on the delay between two responses."""

from __future__ import annotations

from ._wording import Wording

WORDINGS: dict[str, Wording] = {}
