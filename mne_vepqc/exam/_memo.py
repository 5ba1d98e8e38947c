"""Remembering measurements, so that a reader's change repeats only those it touches."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields, is_dataclass
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .._remarks import Remark, collect_notes, collect_warnings, note, warn

Memo = dict[bytes, Any]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_ACTIVE: ContextVar[Memo | None] = ContextVar("memo", default=None)
#: A memo forgets its least recently used results beyond this number.
_SIZE = 200
#: A list of these is compared by its text, which is much quicker than item by item.
_PLAIN = {str, int, float, bool}


@contextmanager
def remembering(memo: Memo | None = None) -> Iterator[None]:
    """Keep the block's results in ``memo``; by default, in the one that is in use."""
    active = _ACTIVE.get() if memo is None else memo
    token = _ACTIVE.set({} if active is None else active)
    try:
        yield
    finally:
        _ACTIVE.reset(token)


def remembered(
    function: Callable[Arguments, Result],
    *args: Arguments.args,
    **kwargs: Arguments.kwargs,
) -> Result:
    """Call a function without side effects, unless it had these arguments before."""
    name = function.__qualname__, args, kwargs
    return _look_up(name, lambda: function(*args, **kwargs))


class Same:
    """Stands in a name for this very object, which is too large to be compared."""

    def __init__(self, item: object) -> None:
        self.item = item

    def __repr__(self) -> str:
        return f"<{id(self.item)}>"


def remembered_as(name: Any, function: Callable[..., Result], *args: Any) -> Result:
    """Call a function, unless it was called under this name; its remarks come again.

    The name must hold everything that the result depends on.
    """

    def call() -> tuple[Result, list[Remark], list[Remark], Any]:
        with collect_notes() as notes, collect_warnings() as doubts:
            result = function(*args)
        # While the name is kept, no other object can take the id of one in it.
        return result, notes, doubts, name

    result, notes, doubts, _ = _look_up((function.__qualname__, name), call)
    for remark in notes:
        note(remark)
    for remark in doubts:
        warn(remark)
    return result


def _look_up(name: Any, call: Callable[[], Result]) -> Result:
    if (memo := _ACTIVE.get()) is None:
        return call()
    digest = hashlib.sha256()
    _add_contents(name, digest.update)
    key = digest.digest()
    memo[key] = result = memo.pop(key) if key in memo else call()
    if len(memo) > _SIZE:
        del memo[next(iter(memo))]
    return result


def _add_contents(value: Any, add: Callable[[bytes], None]) -> None:
    if isinstance(value, np.ndarray):
        add(f"{value.shape}{value.dtype.str}".encode())
        add(value.tobytes())
    elif isinstance(value, list | tuple) and not set(map(type, value)) <= _PLAIN:
        add(b"[%d" % len(value))
        for item in value:
            _add_contents(item, add)
    elif is_dataclass(value):
        _add_contents([getattr(value, field.name) for field in fields(value)], add)
    elif isinstance(value, Mapping):
        _add_contents(list(value.items()), add)
    else:
        add(ascii(value).encode() + b",")
