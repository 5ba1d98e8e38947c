"""Ages that are written with their unit, such as "34y" or DICOM's "034Y"."""

from __future__ import annotations

import re

_NUMBER = r"(\d+(?:[.,]\d+)?)"
#: Years, months, weeks and days. A bare "34M" may be a man of 34, so "m" means months
#: only after years, or after DICOM's three digits.
_AGE = re.compile(
    rf"(?:{_NUMBER}\s*(?:y|yrs?|years?|y[./]?o)\.?[\s,]*)?"
    rf"(?:{_NUMBER}\s*(?:mos?|months?|(?(1)m|(?<=\d{{3}})m))\.?[\s,]*)?"
    rf"(?:{_NUMBER}\s*(?:w|wks?|weeks?)\.?[\s,]*)?"
    rf"(?:{_NUMBER}\s*(?:d|days?)\.?)?(?:\s*old)?",
    re.I,
)
_YEARS = (1.0, 1 / 12, 7 / 365.25, 1 / 365.25)


def age_in_years(text: str) -> float | None:
    """Return the age that a text with a unit gives; None for any other text."""
    found = _AGE.fullmatch(text.strip())
    if not found or not any(found.groups()):
        return None
    return sum(
        float(count.replace(",", ".")) * years
        for count, years in zip(found.groups(), _YEARS, strict=True)
        if count
    )
