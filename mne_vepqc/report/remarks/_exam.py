"""Remarks on an examination, and on a cohort."""

from __future__ import annotations

from ._wording import WARNING, Wording

WORDINGS = {"library_warning": Wording(WARNING, "{text}")}
