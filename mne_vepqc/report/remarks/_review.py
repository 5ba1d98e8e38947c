"""Remarks on a reader's decisions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ...io._cells import short_list
from ._wording import NOTE, WARNING, Wording, fill

_Where = list[str | None]


def name_waveform(where: _Where) -> str:
    """Name a waveform, as far as a decision does: "left eye, large, Oz"."""
    eye, condition, channel = where
    event = condition and f"{'event ' * condition.isdigit()}{condition}"
    return ", ".join(filter(None, (eye and f"{eye} eye", event, channel)))


def _by_reader(say: Callable[..., str]) -> Callable[..., str]:
    """Put who, when and where around what a reader did."""

    def text(reader: str, when: str, where: _Where, **values: Any) -> str:
        place = f" ({name_waveform(where)})" if name_waveform(where) else ""
        return f"{reader}, {when[:10]}{place}: {say(**values)}"

    return text


def _peak(peak: str, time: float | None, exact: bool, automatic: Any) -> str:
    if time is None:
        said = f"there is no {peak}"
    elif exact:
        said = fill("{peak} placed at {time:ms.1f} ms", peak=peak, time=time)
    else:
        said = fill("{peak} is the wave at {time:ms.0f} ms", peak=peak, time=time)
    if automatic is None:
        return f"{said}."
    was = "none" if automatic["time"] is None else fill("{time:ms.1f} ms", **automatic)
    return f"{said} (automatic: {was})."


def _keep_and_drop(noun: str) -> Callable[..., str]:
    def say(keep: list[Any], drop: list[Any], run: int | None = None, **_: Any) -> str:
        parts = [
            f"{verb} {noun}{'s' * (len(items) > 1)} {short_list([*map(str, items)])}"
            for verb, items in (("kept", keep), ("dropped", drop))
            if items
        ]
        return f"{' and '.join(parts)}{f' of run {run}' if run else ''}."

    return say


def _listing(template: str) -> Callable[..., str]:
    def text(measured: list[_Where]) -> str:
        return template.format("; ".join(map(name_waveform, measured)) or "none")

    return text


WORDINGS: dict[str, Wording] = {
    # The decisions
    "reader_set_peak": Wording(NOTE, _by_reader(_peak)),
    "reader_set_polarity": Wording(
        NOTE, _by_reader(lambda polarity, **_: f"the main peak is {polarity}.")
    ),
    "reader_set_trials": Wording(NOTE, _by_reader(_keep_and_drop("trial"))),
    "reader_set_channels": Wording(NOTE, _by_reader(_keep_and_drop("channel"))),
    "reader_commented": Wording(NOTE, _by_reader(lambda text, **_: f'"{text}"')),
    "reader_accepted": Wording(NOTE, _by_reader(lambda **_: "accepted.")),
    # Whether they fit
    "review_origin_changed": Wording(
        NOTE,
        "The inputs or settings have changed since the review. These decisions still "
        "fit the waveforms, and are applied.",
    ),
    "review_not_applied": Wording(
        WARNING,
        "A decision of the review is not applied, since {cause:remark}. "
        "{decision:remark}",
    ),
    "review_waveform_changed": Wording(
        WARNING,
        "the input or the settings have changed the waveform that it was made on",
    ),
    "review_values_changed": Wording(WARNING, "the accepted values have changed"),
    "review_no_waveform": Wording(
        WARNING, _listing("it names no waveform that is measured (those are: {})")
    ),
    "review_several_waveforms": Wording(
        WARNING,
        _listing("it fits several waveforms ({}); name the eye, condition or channel"),
    ),
    "review_which_run": Wording(
        WARNING, "it must name the eye, and the run among {count} recording(s)"
    ),
    "review_unknown_peak": Wording(WARNING, "the protocol's peaks are {peaks:list}"),
    "review_outside_sweep": Wording(
        WARNING, "its time lies outside the sweep, {start:.3f} to {stop:.3f} s"
    ),
    "review_no_such_trial": Wording(
        WARNING, "the recording has {count} trials, numbered from 0"
    ),
    "review_no_such_channel": Wording(WARNING, "there is no channel {channels:or}"),
    "saved_epochs_not_reviewed": Wording(
        NOTE,
        "The measures follow the reader's verdicts on trials and channels. The saved "
        "epochs, averages and log, and the figures of the rejection, will do so once "
        "the command is run again.",
    ),
    # It is stored as text, in QCLog.channel_notes.
    "channel_dropped_by_reader": Wording(NOTE, "dropped by a reader"),
}
