"""Remarks on reference limits."""

from __future__ import annotations

from ..._units import column_unit
from ._wording import NOTE, UNRELIABLE, WARNING, Wording


def _label(measure: str, group: list[str]) -> str:
    return f"{measure} ({', '.join(filter(None, group))})" if any(group) else measure


def _group_too_small(
    measure: str, counts: list[tuple[list[str], int]], minimum: int
) -> str:
    groups = ", ".join(f"{_label(measure, group)} has {n}" for group, n in counts)
    return (
        f"Limits need at least {minimum} healthy people, and {groups}. A person's eyes "
        "and visits count as one."
    )


def _outliers(measure: str, group: list[str], people: list[str]) -> str:
    return (
        f"In {_label(measure, group)}, values or covariates far from the rest distort "
        "the limits. Check that these are healthy and rightly entered: "
        f"{', '.join(people)}."
    )


def _patients_pooled(column: str, counts: list[tuple[str, int]]) -> str:
    listed = ", ".join(f"{cell or 'empty'} ({count})" for cell, count in counts)
    return (
        f"By the column {column!r}, not all of these people are healthy: {listed}. "
        f"Choose the healthy ones with --select {column}=VALUE."
    )


def _two_clusters(measure: str, group: list[str], centres: list[float]) -> str:
    return (
        f"{_label(measure, group)} falls into two clusters, near {centres[0]:.4g} and "
        f"{centres[1]:.4g}, which share one pair of limits. Look for patients, or for "
        "another stimulus or machine, and add a column for --select or --by."
    )


def _group_unknown(group: list[str], known: list[list[str]]) -> str:
    names = [", ".join(each) for each in known]
    return f"There are no limits for {', '.join(group)!r}, only for {names}."


def _other_setting(setting: str, expected: list[str], found: list[str]) -> str:
    return (
        f"The limits may not apply: their {setting.replace('_', ' ')} is "
        f"{' or '.join(expected)}, but here it is {' or '.join(found)}."
    )


def _unit_unnamed(measure: str) -> str:
    unit = column_unit(measure)
    return (
        f"The limits may not apply: those of {measure} seem to be in another unit, and "
        f"are left out. A column in {unit.symbol} must end in {unit.suffix}."
    )


WORDINGS: dict[str, Wording] = {
    "limits_person_column": Wording(
        NOTE,
        "The column {column!r} names the people.",
    ),
    "limits_people_unlisted": Wording(
        NOTE,
        "Not among the people, so left out: {names:list}.",
    ),
    "limits_selected": Wording(
        NOTE,
        "The selection leaves {kept} of {total} people.",
    ),
    "limits_binocular_left_out": Wording(
        NOTE,
        "The binocular rows are left out. --by {column} gives them their own limits.",
    ),
    "limits_ignore_age": Wording(
        NOTE,
        "The tables give no ages (see --people), so the limits ignore age.",
    ),
    "limits_measures_skipped": Wording(
        NOTE,
        "Too few people have {measures:list} for limits.",
    ),
    "limits_printed_for_one_age": Wording(
        NOTE,
        "The limits are printed for one age; a sheet has those of its --age.",
    ),
    "limits_settings_unknown": Wording(
        NOTE,
        "The tables do not say how they were measured, so a sheet cannot warn of "
        "another band, reference or time zero.",
    ),
    "limits_person_unnamed": Wording(
        WARNING,
        "{count} recordings name no person, so each counts as another one. If that is"
        " wrong, say who is who with --people.",
    ),
    "limits_stimuli_pooled": Wording(
        WARNING,
        "{measure} differs with the column {column!r}, whose values are pooled. Give "
        "each its own limits with --by {column}.",
    ),
    "limits_patients_pooled": Wording(
        WARNING,
        _patients_pooled,
    ),
    "limits_groups_pooled": Wording(
        WARNING,
        "{measure} differs between the people whose {column!r} is {value!r} and the "
        "rest, who are pooled. Choose one group with --select {column}=VALUE, or give "
        "each its own limits with --by {column}.",
    ),
    "limits_two_clusters": Wording(
        WARNING,
        _two_clusters,
    ),
    "limits_dates_unread": Wording(
        WARNING,
        "Dates such as {dates:list} are not written as YYYY-MM-DD, so those visits are "
        "left out of the limits of change.",
    ),
    "limits_rows_incomplete": Wording(
        WARNING,
        "{count} of {total} rows lack the person or a covariate, and are left out of "
        "the limits.",
    ),
    "limits_settings_mixed": Wording(
        WARNING,
        "The healthy group was not measured alike: its {setting} is {seen}.",
    ),
    "limits_group_too_small": Wording(
        WARNING,
        _group_too_small,
    ),
    "limits_outliers": Wording(
        WARNING,
        _outliers,
    ),
    "limits_eyes_unpaired": Wording(
        WARNING,
        "The eyes {eyes} are neither left nor right, and are not paired.",
    ),
    "limits_stimulus_assumed": Wording(
        NOTE,
        "The limits are for {stimulus!r}; this examination names no stimulus.",
    ),
    "limits_group_unknown": Wording(
        UNRELIABLE,
        _group_unknown,
    ),
    "limits_nothing_compared": Wording(
        UNRELIABLE,
        "No value that was measured for {stimulus!r} at {channel} has limits.",
    ),
    "limits_covariate_missing": Wording(
        WARNING,
        "Rows that lack one of {covariates} get no limits.",
    ),
    "limits_measure_absent": Wording(
        WARNING,
        "No such measure was made, so no limits are shown: {measures:list}.",
    ),
    "limits_extrapolated": Wording(
        UNRELIABLE,
        "The limits are extrapolated to {covariate} {outside:list g}: the healthy "
        "group's {covariate} runs from {low:g} to {high:g}.",
    ),
    "limits_other_setting": Wording(
        UNRELIABLE,
        _other_setting,
    ),
    "limits_other_unit": Wording(
        UNRELIABLE,
        "The limits may not apply: {measure} seems to be in another unit than theirs,"
        " whose healthy values are about {typical:.3g}.",
    ),
    "limits_unit_unnamed": Wording(
        UNRELIABLE,
        _unit_unnamed,
    ),
    "limits_stimulus_unnamed": Wording(
        UNRELIABLE,
        "The limits may not apply: they name no stimulus, and are held against each "
        "of {stimuli:list}.",
    ),
}

#: The codes that say that the limits may not suit the examination they are applied to.
UNSUITED = frozenset(
    code for code, wording in WORDINGS.items() if wording.gravity == UNRELIABLE
)
