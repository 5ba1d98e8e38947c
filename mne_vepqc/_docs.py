"""Filling in the docstring entries that a family of estimators shares."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

Class = TypeVar("Class", bound=type)


def fill(parts: Mapping[str, str], cls: Class) -> Class:
    """Replace each line ``%(name)s`` of a class's docstring, keeping its indent."""
    lines = []
    for line in (cls.__doc__ or "").splitlines():
        indent, _, name = line.partition("%(")
        part = parts[name.removesuffix(")s")].splitlines() if name else [""]
        lines += [indent + text for text in part]
    cls.__doc__ = "\n".join(lines)
    return cls
