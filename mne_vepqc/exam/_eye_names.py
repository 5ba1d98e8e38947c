"""Which eye the name of a file, an event or a table cell refers to."""

from __future__ import annotations

import re

EYES = ("left", "right")
#: The usual words and abbreviations; OS and OD are oculus sinister and dexter.
_EYE_WORDS = {
    **dict.fromkeys(("left", "l", "le", "os"), "left"),
    **dict.fromkeys(("right", "r", "re", "od"), "right"),
}


def eye_of(name: object) -> str:
    """Return the eye that a name such as "RE_1" or "Left eye" refers to, or ""."""
    words = re.findall(r"[a-z]+", str(name).lower())
    found = {_EYE_WORDS[word] for word in words if word in _EYE_WORDS}
    return found.pop() if len(found) == 1 else ""


def without_eye(name: str) -> str:
    """Return a name without its eye: "60" for "left eye/60"."""
    word = rf"(?<![a-z])({'|'.join(_EYE_WORDS)})([ _-]?eye)?(?![a-z])"
    rest = re.sub(rf"{word}[ _/,-]*", "", name, flags=re.IGNORECASE)
    return rest.strip(" _/,-") if eye_of(name) else name
