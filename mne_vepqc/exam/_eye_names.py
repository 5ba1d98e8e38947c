"""Which eye the name of a file, an event, a channel or a table cell refers to.

A name may say an eye ("OD", "left eye"), only a side ("left"), or perhaps a side ("R").
The clearest word in it counts. A side is no eye beside a word such as "field", and a
letter is a side only if another name has the opposite letter in its place.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

EYES = ("left", "right")
#: What stands for the eye where both were stimulated together.
BOTH = "both"
#: OS, OD and OU are oculus sinister, dexter and uterque.
_MEANINGS = {
    **dict.fromkeys(("left", "l", "le", "os"), "left"),
    **dict.fromkeys(("right", "r", "re", "od"), "right"),
    **dict.fromkeys(("both", "ou", "binocular"), BOTH),
}


def _words(*patterns: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{'|'.join(patterns)})(?![^\W\d_])", re.I)


_EYE = _words(
    r"(left|right|both|[lr]|[lr]e|o[sdu])[ _-]?eyes?",
    r"eye[ _:=-]*(left|right|[lr])(?![ _-]*(?:visual|half|hemi|field))",
    r"(o[sd]|(?-i:OU)|binocular)",
    # The prefix of "re-test" or "re_run" is no eye.
    r"((?-i:[LR]E))(?!-[a-z])",
    r"([lr]e)(?![ _-]+[a-z])",
)
_SIDE = _words("(left|right|both)")
_LETTER = _words("([lr]e?)")
#: Other things that have a side.
_OTHER_SIDED = _words(
    r"(?<!full[ _-])fields?|hemi[a-z]*|half[a-z]*|[hv]f|quadrant",
    "hand|ear|cue|target|button|gaze|occipital|cortex",
)
#: A name with such a word may well say which eye did not see.
_COVERED = _words("patch(?:ed)?|occlu[a-z]+|covered|closed")


class EyeName(NamedTuple):
    """What a name says of the eye."""

    #: One of ``EYES``, ``BOTH``, or empty.
    eye: str
    #: Whether it names an eye, and not just a side, which might be the field's.
    explicit: bool
    #: The name without that word: "60" for "left eye/60".
    rest: str


def read_eye_names(names: Iterable[str]) -> dict[str, EyeName]:
    """Return what each name says, among others of its kind such as a file's events."""
    names = list(dict.fromkeys(names))
    letters: dict[tuple[str, ...], set[str]] = {}
    for name in names:
        for word in _LETTER.finditer(name):
            letters.setdefault(_surroundings(word), set()).add(_meaning(word))
    paired = {place for place, sides in letters.items() if len(sides) > 1}
    return {name: _read(name, paired) for name in names}


def eye_in_cell(cell: object) -> str:
    """Return the eye in a cell of a column of eyes, where even "L" is unmistakable."""
    text = str(cell).strip()
    return _MEANINGS.get(text.lower()) or _read(text, set()).eye


def _read(name: str, paired: set[tuple[str, ...]]) -> EyeName:
    words = list(_EYE.finditer(name))
    explicit = bool(words)
    if not explicit and not _OTHER_SIDED.search(name):
        words = list(_SIDE.finditer(name)) or [
            word for word in _LETTER.finditer(name) if _surroundings(word) in paired
        ]
    if len({_meaning(word) for word in words}) != 1 or _COVERED.search(name):
        return EyeName("", False, name)
    rest = name
    for word in reversed(words):
        rest = rest[: word.start()] + rest[word.end() :].lstrip(" _/,-")
    rest = re.sub(r"\(\)|\[\]", "", rest).strip(" _/,-")
    return EyeName(_meaning(words[0]), explicit, rest)


def _meaning(word: re.Match[str]) -> str:
    return _MEANINGS[next(filter(None, word.groups())).casefold()]


def _surroundings(word: re.Match[str]) -> tuple[str, ...]:
    """Return the text before and after a word, without the numbers of runs."""
    sides = word.string[: word.start()], word.string[word.end() :]
    return tuple(re.sub(r"\d+", "", side).casefold() for side in sides)
