"""Masked reading: what may be shown of a recording when nothing may identify it.

Any text that came from a file or a flag may hold a name. So a text is shown only if it
is known to be harmless, and all others are replaced.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from .._remarks import Remark
from ..exam._eye_names import EYES
from ..exam._judged import JudgedRuns

HIDDEN = "[hidden]"
#: The package's own words among the values of remarks and settings.
_WORDS = (
    *("", *EYES, *(f"{eye} eye" for eye in EYES), "positive", "negative"),
    *("time", "size", "average", "as recorded"),
)
#: The values that only the package or a reader's own name fills.
_OWN_VALUES = ("when", "reader")
_SITE = r"((Fp|AF|FC|FT|CP|TP|PO|[FCTPOIAM])(z|10|\d)h?|[LMR][OF]|[HV]?EOG\d?|ERG|ECG)"
_ELECTRODE = re.compile(rf"(EEG )?{_SITE}(-{_SITE})?", re.IGNORECASE)


class Names:
    """Shows a recording's names as they are."""

    blind = False

    def name(self, text: str) -> str:
        """Return what to call a file, condition or channel."""
        return text

    def remark(self, remark: Remark) -> Remark:
        """Return a remark as it may be shown."""
        return remark


class MaskedNames(Names):
    """Numbers a recording's files, conditions and channels, except for electrodes.

    ``typed`` holds the comments that were made on the masked page.
    """

    blind = True

    def __init__(self, judged: JudgedRuns, typed: Collection[str]) -> None:
        runs, protocol = judged.runs, judged.search.protocol
        channels = [name for run in runs for name in run.all_channels]
        self._typed, self._shown = typed, {}
        for kind, names in (
            ("file", [run.source for run in runs]),
            ("stimulus", [run.name for run in runs]),
            ("channel", channels),
        ):
            for number, name in enumerate(dict.fromkeys(names), 1):
                self._shown[name] = f"{kind} {number}"
        harmless = [*_WORDS, *(peak.name for peak in protocol.peaks)]
        harmless += filter(_ELECTRODE.fullmatch, channels)
        self._shown |= {text: text for text in harmless}

    def name(self, text: str) -> str:
        return text if text in self._typed else self._shown.get(text, HIDDEN)

    def remark(self, remark: Remark) -> Remark:
        masked = Remark.from_dict(self._masked(remark.to_dict()))
        try:
            str(masked)
        except (LookupError, ValueError):  # its wording depends on a hidden value
            text = f"A remark that may hold a name is hidden ({remark.code})."
            return Remark("library_warning", text=text)
        return masked

    def _masked(self, value: Any) -> Any:
        if isinstance(value, str):
            return self.name(value)
        if isinstance(value, list):
            return [*map(self._masked, value)]
        if not isinstance(value, Mapping):
            return value
        if set(value) == {"code", "values", "subject"}:  # a remark
            values = {
                key: item if key in _OWN_VALUES else self._masked(item)
                for key, item in value["values"].items()
            }
            return {**value, "values": values, "subject": self.name(value["subject"])}
        return {
            key if key in _FIELDS else self.name(key): self._masked(item)
            for key, item in value.items()
        }


#: The keys of a decision's automatic values.
_FIELDS = ("amplitude", "polarity")


def without_person(judged: JudgedRuns) -> JudgedRuns:
    """Return runs without the person, visits and limits; the peaks stay the same."""
    return replace(judged, person="", covariates={}, date="", limits=None, previous=())
