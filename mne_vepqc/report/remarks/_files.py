"""Remarks on files and their events."""

from __future__ import annotations

from ._wording import Wording

WORDINGS: dict[str, Wording] = {}
