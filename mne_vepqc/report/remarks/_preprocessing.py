"""Remarks on time zero, the reference, filters and hum."""

from __future__ import annotations

from ._wording import Wording

WORDINGS: dict[str, Wording] = {}
