"""Remarks on a recording's channels, on an examination, and on a cohort."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ._wording import MISSING, NOTE, UNRELIABLE, WARNING, Wording, fill


def _no_occipital_channel(channels: list[str], unfit: list[str]) -> str:
    return (
        f"There is no good occipital channel among {', '.join(channels)}"
        + f" (bad, or from side to side: {', '.join(unfit)})" * bool(unfit)
        + ". Name the channel to measure in picks (--picks), or name the electrodes "
        "with --ch-names."
    )


def _eyes_by_name(source: str, conditions: dict[str, list[str]]) -> str:
    taken = (f"{eye} eye {', '.join(names)}" for eye, names in conditions.items())
    return f"By their names, in {source}: {'; '.join(taken)}."


def _no_shared_stimulus(left: list[str], right: list[str]) -> str:
    return (
        f"The eyes are not compared, as they share no stimulus: the left has "
        f"{', '.join(map(repr, left))} and the right {', '.join(map(repr, right))}. "
        "Give them the same names."
    )


def _bands_differ(bands: list[list[float]]) -> str:
    shown = " and ".join(f"{low:g}-{high:g} Hz" for low, high in bands)
    return f"The runs have different bands, {shown}, which shifts their peaks."


def _references_differ(references: list[list[Any]]) -> str:
    names = sorted(
        "the average" if average else ", ".join(channels) or "the recording's own"
        for average, channels in references
    )
    return (
        f"The runs have different references, {' and '.join(names)}, which changes "
        "their amplitudes. Give them one (--reference)."
    )


def _of_eyes(template: str) -> Callable[..., str]:
    """Word a shortfall whose ``eyes`` list their stimuli, or none if it is of all."""

    def text(eyes: dict[str, list[str]], **values: Any) -> str:
        names = [
            f"{eye} eye" + f" ({', '.join(stimuli)})" * bool(stimuli)
            for eye, stimuli in eyes.items()
        ]
        both = len(eyes) == 2 and not any(eyes.values())
        return (
            f"{fill(template, **values)}: {'both eyes' if both else ', '.join(names)}."
        )

    return text


WORDINGS = {
    "library_warning": Wording(WARNING, "{text}"),
    # Which channels are measured, and how
    "file_is_filtered": Wording(
        NOTE,
        "The file's own band is {low:g}-{high:g} Hz. If that filter came after the "
        "converter, it hides clipping.",
    ),
    "p100_in_erg": Wording(
        WARNING, "A P100 is sought in an ERG. For a pattern ERG, give --protocol perg."
    ),
    "no_occipital_channel": Wording(WARNING, _no_occipital_channel),
    "all_channels_measured": Wording(
        NOTE, "No channel is occipital by name, so all are measured; see --picks."
    ),
    "bad_channel_measured": Wording(
        WARNING, "The measures of bad channels cannot be trusted: {channels:list}."
    ),
    "neighbour_measured": Wording(
        WARNING,
        "{channels:list} is faulty in one eye or both, so a neighbour is measured.",
    ),
    "replicates_pooled": Wording(
        NOTE, "{count} averages are pooled as replicates of {condition!r}."
    ),
    # A cohort's doubts
    "not_measured": Wording(MISSING, "The response was not measured."),
    "latency_uncertain": Wording(UNRELIABLE, "Uncertain latency"),
    "few_trials_kept": Wording(UNRELIABLE, "Only {kept} of {total} trials kept."),
    "faulty_channels": Wording(WARNING, "Faulty: {channels:list}."),
    # Whether the runs belong together
    "eyes_by_name": Wording(NOTE, _eyes_by_name),
    "eyes_seem_swapped": Wording(
        WARNING,
        "By its name, a file or an event is the other eye's, so the eyes may be "
        "swapped. Check the flags.",
    ),
    "other_eye_left_out": Wording(
        NOTE, "Left out of {source}, as another eye's or both eyes': {conditions:list}."
    ),
    "stimuli_paired": Wording(
        NOTE, "The left eye's {left!r} is compared with the right eye's {right!r}."
    ),
    "no_shared_stimulus": Wording(WARNING, _no_shared_stimulus),
    "bands_differ": Wording(WARNING, _bands_differ),
    "references_differ": Wording(WARNING, _references_differ),
    "people_differ": Wording(
        WARNING, "The files name different people: {people:list}."
    ),
    "same_recording": Wording(
        WARNING, "{first} and {second} seem to be one recording."
    ),
    "average_is_copy": Wording(
        WARNING, "{copy} is a copy of {original}, and is left out."
    ),
    # The reasons in the table of both eyes
    "only_one_eye": Wording(MISSING, "only the {eye} eye was recorded"),
    "runs_disagree": Wording(UNRELIABLE, "its runs disagree in {measure}"),
    "ratio_of_cursors": Wording(
        NOTE,
        "the placed peak's amplitude is read by a cursor, not fitted, so the ratio is "
        "of both eyes' cursor values",
    ),
    "delays_differ": Wording(
        WARNING,
        "the main peaks differ by {peaks:ms+.1f} ms, but the whole waveforms by "
        "{waveforms:ms+.1f} ms",
    ),
    "wave_chosen_by_match": Wording(
        NOTE,
        "measured on the wave that matches the other eye's, not on the one at "
        "{alone:ms.0f} ms",
    ),
    "no_hemisphere_difference": Wording(
        NOTE, "O1 - O2 is within its noise ({eyes:and})"
    ),
    # Shortfalls from the protocol
    "eye_not_recorded": Wording(WARNING, _of_eyes("Not recorded")),
    "single_run": Wording(
        WARNING,
        _of_eyes("One run, where two are needed to show that the response repeats"),
    ),
    "few_sweeps": Wording(
        WARNING, _of_eyes("Runs with fewer than {needed} sweeps (as few as {fewest})")
    ),
    "sweeps_not_stated": Wording(
        WARNING, _of_eyes("The number of sweeps is not stated")
    ),
    "intervals_span_runs": Wording(
        WARNING, _of_eyes("The runs disagree, so the intervals are stretched over them")
    ),
    "band_not_stated": Wording(
        WARNING, "The band is not stated; the protocol's is {low:g}-{high:g} Hz."
    ),
    "band_narrow": Wording(
        WARNING,
        "The band, {band}, is narrower than the protocol's {low:g}-{high:g} Hz.",
    ),
    "rate_low": Wording(WARNING, "The rate, {sfreq:.4g} Hz, is below {needed:g} Hz."),
    "stimulus_rate_high": Wording(
        WARNING,
        "The stimuli come {rate:.3g} times a second; the protocol's rate is "
        "{expected:.3g}.",
    ),
    "sweep_short": Wording(
        WARNING,
        "The sweep ends at {end:ms.0f} ms, but {peak} may come as late as "
        "{latest:ms.0f} ms.",
    ),
    "not_at_oz": Wording(WARNING, "Measured at {channels:list}, not at Oz."),
    "time_zero_not_measured": Wording(
        WARNING, "Time zero was not measured, so times include any lag of the display."
    ),
    # Writing the sheet
    "letters_missing_in_pdf": Wording(
        WARNING, "The PDF's font lacks some letters of a name; the HTML sheet has them."
    ),
}
