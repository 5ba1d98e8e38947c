"""How a remark's values are put into its sentence."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from string import Formatter
from typing import Any, NamedTuple

from ..._remarks import Gravity, Remark
from ..._units import MICROVOLTS, MILLISECONDS

NOTE, WARNING = Gravity.NOTE, Gravity.WARNING
UNRELIABLE, MISSING = Gravity.UNRELIABLE, Gravity.MISSING
#: A format string for :func:`fill`, or a function that takes the values by name.
Text = str | Callable[..., str]


class Wording(NamedTuple):
    """What one code means."""

    gravity: Gravity
    text: Text
    #: Further sentences that name flags. A sheet leaves them out of its notes, since
    #: its reader cannot set any.
    advice: Text = ""

    def fill(self, values: Mapping[str, Any], advice: bool) -> str:
        """Return the sentence for these values."""
        parts = (self.text, self.advice) if advice else (self.text,)
        texts = (
            fill(p, **values) if isinstance(p, str) else p(**values) for p in parts
        )
        return " ".join(filter(None, texts))


class _Formatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        for prefix, separator in (("list", ", "), ("and", " and "), ("or", " or ")):
            if format_spec.startswith(prefix):
                rest = format_spec.removeprefix(prefix).lstrip()
                return separator.join(self.format_field(one, rest) for one in value)
        for prefix, unit in (("ms", MILLISECONDS), ("uv", MICROVOLTS)):
            if format_spec.startswith(prefix):
                return format(value * unit.factor, format_spec.removeprefix(prefix))
        if format_spec == "remark":
            return str(Remark.from_dict(value))
        return format(value, format_spec)


def fill(template: str, /, **values: Any) -> str:
    """Format as ``str.format`` does, with units and lists.

    ``{lag:ms.1f}`` shows seconds as milliseconds, and ``{size:uv.1f}`` volts as
    microvolts. ``{names:list}``, ``{names:and}`` and ``{names:or}`` join a list, and
    the format of its items may follow, as in ``{freqs:and g}``. ``{cause:remark}``
    quotes another remark.
    """
    return _Formatter().vformat(template, (), values)
