"""Remarks on earlier visits."""

from __future__ import annotations

from ._review import name_waveform
from ._wording import MISSING, NOTE, WARNING, Wording

#: The warnings after which a change may be none of the eye's.
UNLIKE_VISITS = {
    "visit_setting_differs",
    "visit_person_unnamed",
    "visit_is_later",
    "visit_is_same_recording",
    "visit_lacks",
}


def _setting_differs(visit: str, setting: str, then: str, now: str) -> str:
    return (
        f"The {setting.replace('_', ' ')} was '{then}' at the visit {visit}, and is "
        f"'{now}' now. That alone may change the values."
    )


def _lacks(
    visit: str, missing: list[list[str | None]], held: list[list[str | None]]
) -> str:
    lacking, others = ("; ".join(map(name_waveform, keys)) for keys in (missing, held))
    return (
        f"The visit {visit} has nothing to compare with: {lacking}. It has: {others}."
    )


WORDINGS: dict[str, Wording] = {
    "visit_setting_differs": Wording(WARNING, _setting_differs),
    "visit_person_unnamed": Wording(
        WARNING,
        "Only one of this visit and the visit {visit} names its person, {person}.",
        "Give --person for both.",
    ),
    "visit_is_later": Wording(
        WARNING, "The visit {visit} is later than this one, {today}."
    ),
    "visit_is_same_recording": Wording(
        WARNING, "The visit {visit} holds the same recording as this one."
    ),
    "visit_lacks": Wording(
        WARNING, _lacks, "See --stimuli and --picks if only the names differ."
    ),
    "visit_without_peak": Wording(MISSING, "no main peak"),
    "visit_without_waveforms": Wording(
        NOTE,
        "The visit {visit} has no waveforms, so its table is used.",
        "To draw and match them, examine its files again with this release.",
    ),
    "visit_without_date": Wording(
        NOTE,
        "A visit has no date, so the visits stand in the order given.",
        "See --date and --previous-dates.",
    ),
    "no_earlier_waveform": Wording(NOTE, "the earlier visit has no waveform to match"),
    "no_limits_of_change": Wording(
        NOTE,
        "there are no limits of change, and the intervals leave out how much a healthy "
        "eye varies between visits",
    ),
}
