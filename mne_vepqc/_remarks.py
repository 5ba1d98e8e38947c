"""Remarks on a result or its data, as codes with values, and how they are gathered.

Code decides by a remark's ``code``, ``values`` and ``gravity``, never by its sentence.
Each code's gravity and wording are declared once, in ``report/remarks/``.
"""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import IntEnum
from typing import Any


class Gravity(IntEnum):
    """How much a :class:`Remark` matters. The levels compare as numbers do.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> vq.Gravity.NOTE < vq.Gravity.WARNING < vq.Gravity.UNRELIABLE
    True
    """

    #: A choice that was made for the user, or an explanation. It raises no doubt.
    NOTE = 0
    #: Something is amiss in the data, or qualifies a value.
    WARNING = 1
    #: A value is given, but is not to be relied on.
    UNRELIABLE = 2
    #: A main value could not be given.
    MISSING = 3


@dataclass(frozen=True, init=False)
class Remark:
    """One reason, note, warning or shortfall; ``str(remark)`` is its sentence.

    Filter on the code, since the wording may change between releases. The manual
    lists every code. A warning of this package has its remark in the attribute
    ``remark``. The constructor is not public.

    Attributes
    ----------
    code : str
        Such as ``"no_response"``.
    values : dict
        The numbers and names that the sentence quotes, in seconds, volts and hertz.
    subject : str
        What it is about, such as a file or an eye; empty if that goes without saying.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> exam = vq.examine_eyes(left=vq.simulate_vep(random_state=0))
    >>> remark = next(one for one in exam.remarks if one.code == "eye_not_recorded")
    >>> print(remark.gravity.name, remark)
    WARNING Not recorded: right eye.
    """

    code: str
    values: dict[str, Any]
    subject: str

    def __init__(self, code: str, /, *, subject: str = "", **values: Any) -> None:
        object.__setattr__(self, "code", code)
        object.__setattr__(self, "values", {k: _plain(v) for k, v in values.items()})
        object.__setattr__(self, "subject", subject)

    @property
    def gravity(self) -> Gravity:
        """How much it matters."""
        from .report.remarks import WORDINGS  # a layer above, so it loads only now

        return WORDINGS[self.code].gravity

    def __str__(self) -> str:
        from .report.remarks import word

        return word(self)

    def __hash__(self) -> int:
        return hash((self.code, self.subject))

    def about(self, subject: str) -> Remark:
        """Return a copy that names what it is about."""
        return Remark(self.code, subject=subject, **self.values)

    def to_dict(self) -> dict[str, Any]:
        """Return the remark as JSON data."""
        return {"code": self.code, "values": self.values, "subject": self.subject}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Remark:
        """Make a remark from what :meth:`to_dict` gives."""
        return cls(data["code"], subject=data["subject"], **data["values"])


def _plain(value: Any) -> Any:
    """Return a value as JSON would give it back, so that a stored remark is equal."""
    if isinstance(value, Remark):
        return value.to_dict()
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(f"A remark holds numbers, names and lists of them, not {value!r}.")


def once_each(remarks: Iterable[Remark]) -> list[Remark]:
    """Return the remarks, less those that would repeat an earlier one's sentence."""
    distinct: dict[tuple[str, str], Remark] = {}
    for remark in remarks:
        distinct.setdefault((remark.code, str(remark)), remark)
    return list(distinct.values())


def about(subject: str, remarks: Iterable[Remark]) -> list[Remark]:
    """Return the remarks as ones on a subject, such as an eye."""
    return [remark.about(subject) for remark in remarks]


def reason_columns(remarks: Iterable[Remark]) -> dict[str, str]:
    """Return a table's cells: the reasons in words, and their codes."""
    from .report.remarks import join

    remarks = list(remarks)
    return {
        "reason": join(remarks),
        "reason_codes": " ".join(dict.fromkeys(remark.code for remark in remarks)),
    }


_LISTENERS: ContextVar[tuple[list[Remark], ...]] = ContextVar("listeners", default=())


def warn(code: str | Remark, /, **values: Any) -> None:
    """Say that something is wrong with the data; an ordinary recording gets none."""
    remark = code if isinstance(code, Remark) else Remark(code, **values)
    warn_as(RuntimeWarning, remark, stacklevel=3)


def warn_as(category: type[Warning], remark: Remark, stacklevel: int) -> None:
    """Raise a warning of that category, with the remark as its ``remark``."""
    warning = category(str(remark))
    vars(warning)["remark"] = remark
    warnings.warn(warning, stacklevel=stacklevel + 1)


def note(code: str | Remark, /, **values: Any) -> None:
    """Say what was chosen for the user. It goes to MNE's log."""
    remark = code if isinstance(code, Remark) else Remark(code, **values)
    logging.getLogger("mne").info(str(remark))
    for notes in _LISTENERS.get():
        notes[:] = once_each([*notes, remark])


@contextmanager
def collect_notes() -> Iterator[list[Remark]]:
    """Yield a list that receives the block's notes."""
    notes: list[Remark] = []
    token = _LISTENERS.set((*_LISTENERS.get(), notes))
    try:
        yield notes
    finally:
        _LISTENERS.reset(token)


@contextmanager
def collect_warnings() -> Iterator[list[Remark]]:
    """Yield a list that, after the block, holds its warnings about the data.

    If the block fails they become notes of its error, which they may well explain.
    """
    found: list[Remark] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield found
        except Exception as error:
            for remark in _remarks_of(caught):
                error.add_note(f"Warning: {remark}")
            raise
    found += _remarks_of(caught)


def _remarks_of(caught: list[warnings.WarningMessage]) -> list[Remark]:
    return once_each(
        getattr(warning.message, "remark", None)
        or Remark("library_warning", text=" ".join(str(warning.message).split()))
        for warning in caught
        if issubclass(warning.category, RuntimeWarning | UserWarning)
    )
