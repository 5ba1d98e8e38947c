"""Remarks on steady-state responses."""

from __future__ import annotations

from typing import Any

from ._wording import NOTE, WARNING, Wording


def _in_condition(condition: str) -> str:
    return f" in {condition!r}" if condition else ""


def _taken_for_alpha(freq: float, condition: str) -> str:
    return (
        f"At {freq:g} Hz{_in_condition(condition)} the single trials have power that "
        "their mean lacks. It was taken for alpha; if it is a response, measure it as "
        "not locked."
    )


def _partly_locked(freq: float, condition: str, share: float) -> str:
    return (
        f"The response at {freq:g} Hz{_in_condition(condition)} is only partly "
        f"phase-locked: the mean keeps {share:.0%} of the single trials' amplitude. If "
        "the markers jitter, measure it as not locked."
    )


def _transient(freq: float, condition: str) -> str:
    return (
        f"Around {freq:g} Hz{_in_condition(condition)} the trials share something that "
        "is not steady, such as a response to the onset. It was counted as noise; a "
        "window without it gives narrower intervals."
    )


def _windows_joined(
    condition: str, n_windows: int, n_stretches: int, duration: float
) -> str:
    return (
        f"The {n_windows} windows{_in_condition(condition)} overlap, so they count as "
        f"{n_stretches} independent trial{'s' * (n_stretches != 1)} of "
        f"{duration:.3g} s."
    )


def _trials_left_out(n_trials: int) -> str:
    if n_trials == 1:
        return "One trial is flat or marked, and was left out."
    return f"{n_trials} trials are flat or marked, and were left out."


def _flat_trials(trials: list[int]) -> str:
    subject = (
        f"Trial {trials[0]} is" if len(trials) == 1 else f"The trials {trials} are"
    )
    return (
        f"{subject} flat or not finite on all channels, and the label of such a trial "
        "means nothing. Drop it, or set false_alarm to leave it unclassified."
    )


def _labels_swapped(labels: list[Any], freqs: list[float]) -> str:
    return (
        f"The labelled trials fit the mapping {dict(zip(labels, freqs, strict=True))} "
        "far better than the one in freqs. Check which label belongs to which "
        "frequency."
    )


WORDINGS: dict[str, Wording] = {
    # Mains hum
    "ssvep_hum_removed": Wording(
        NOTE, "Hum of the {mains:g} Hz mains was taken out of the windows."
    ),
    "ssvep_aliased_hum": Wording(
        WARNING,
        "Every trial has a line at {freqs} Hz, where mains hum falls when sampled at "
        "{sfreq:g} Hz. If it is hum, it passes for a response: use another flicker "
        "frequency or a higher sampling rate.",
    ),
    "ssvep_frequency_on_mains": Wording(
        WARNING,
        "{freq:g} Hz lies on the mains, or too near for this window, so hum would pass "
        "for a response. If your mains differ, set line_freq.",
    ),
    "ssvep_harmonic_on_mains": Wording(
        NOTE, "The harmonic at {freq:g} Hz is left out, since mains hum may lie there."
    ),
    "ssvep_targets_on_mains": Wording(
        WARNING,
        "The targets at {freqs} Hz lie on the mains, whose hum would pass for a "
        "response. If your mains differ, set line_freq.",
    ),
    # Measuring
    "ssvep_baseline_left_out": Wording(
        NOTE, "The steady state is measured from the event on, without the baseline."
    ),
    "ssvep_windows_joined": Wording(NOTE, _windows_joined),
    "ssvep_no_usable_trial": Wording(
        WARNING, "Every trial of {condition!r} is flat or marked as rejected."
    ),
    "ssvep_denoised_average": Wording(
        NOTE, "A denoised average has no noise to test against; pass the epochs."
    ),
    "ssvep_frequencies_unresolved": Wording(
        NOTE,
        "A window of {duration:.3g} s cannot tell {low:g} from {high:g} Hz, so a "
        "response at one shows at both. That takes {needed:.3g} s.",
    ),
    "ssvep_transient": Wording(NOTE, _transient),
    "ssvep_taken_for_alpha": Wording(NOTE, _taken_for_alpha),
    "ssvep_partly_locked": Wording(NOTE, _partly_locked),
    # Decoding
    "ssvep_class_order": Wording(
        NOTE,
        "The classes are in the order {classes}, as the event names sort. For labels "
        "that are numbers, pass freqs as a dict.",
    ),
    "ssvep_labels_not_in_freqs": Wording(
        WARNING,
        "The labels {unknown} are not in freqs and are learned as classes without "
        "flicker, while the targets {absent} are not in y. If these are the same, "
        "correct freqs; if not, map the former to None there.",
    ),
    "ssvep_labels_swapped": Wording(WARNING, _labels_swapped),
    "ssvep_flat_trials": Wording(WARNING, _flat_trials),
    "ssvep_trials_left_out": Wording(NOTE, _trials_left_out),
    "ssvep_templates_learned": Wording(
        NOTE, "The trials are phase-locked, so each target's waveform was learned."
    ),
    "ssvep_templates_unused": Wording(
        NOTE, "Without cued=True, the learned waveforms are not used on the stream."
    ),
    "ssvep_shared_frequency": Wording(
        NOTE, "Events share a frequency, so decoding them takes --train."
    ),
}
