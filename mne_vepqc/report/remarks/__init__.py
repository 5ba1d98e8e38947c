"""The gravity and the sentence of every remark, by its code; a file for each topic."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

from ..._remarks import Remark
from . import (
    _average_files,
    _averaging,
    _delay,
    _exam,
    _files,
    _limits,
    _preprocessing,
    _rejection,
    _response,
    _review,
    _ssvep,
    _visits,
)
from ._wording import Wording

TOPICS = (
    _files,
    _average_files,
    _preprocessing,
    _rejection,
    _averaging,
    _response,
    _delay,
    _ssvep,
    _exam,
    _limits,
    _visits,
    _review,
)
WORDINGS: dict[str, Wording] = {
    code: wording for topic in TOPICS for code, wording in topic.WORDINGS.items()
}


def word(remark: Remark, *, advice: bool = True) -> str:
    """Return a remark's sentence, with or without its advice on flags."""
    text = WORDINGS[remark.code].fill(remark.values, advice)
    return f"{remark.subject}: {text}" if remark.subject else text


def join(remarks: Iterable[Remark]) -> str:
    """Return reasons in one line, which names a subject once for those that follow."""
    return "; ".join(
        f"{subject}: " * bool(subject) + "; ".join(str(one.about("")) for one in group)
        for subject, group in groupby(remarks, lambda remark: remark.subject)
    )
