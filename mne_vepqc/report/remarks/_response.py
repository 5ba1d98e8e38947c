"""Remarks on averages and their peaks."""

from __future__ import annotations

from ._wording import MISSING, NOTE, UNRELIABLE, WARNING, Wording, fill

_NO_RESPONSE = "no response detected"
_INVERTED = "The occipital electrode is subtracted in {channels:list}"


def _peak_missing(peak: str, trough: bool) -> str:
    return f"no {'trough' if trough else 'top'} for {peak}"


def _from_flank(peak: str, trough: bool, rising: bool) -> str:
    end, flank = "foot" if trough else "head", "rise" if rising else "fall"
    return f"{_peak_missing(peak, trough)} (measured from the {end} of the {flank})"


def describe_crosstalk(amplitude: float) -> str:
    """Say that the light sensor makes up most of an average."""
    return fill(
        "crosstalk from the light sensor ({size:uv.1f} µV) is most of what follows the "
        "stimulus",
        size=amplitude,
    )


def _without_response(p_value: float, disagree: bool) -> str:
    text = fill(
        "No response was detected (p = {p:.2g}), so latency_ is not a finding, and "
        "latency_ci_ is the whole window.",
        p=p_value,
    )
    return text + " Each replicate has one, but they disagree." * disagree


#: The codes of an average whose noise is unknown.
UNTESTED = frozenset(
    {"untested_denoised", "untested_short_baseline", "untested_no_baseline"}
)
WORDINGS = {
    # The reasons in a table's row, which are parts of a sentence
    "no_usable_trials": Wording(MISSING, "no usable trials"),
    "no_response": Wording(MISSING, _NO_RESPONSE),
    "replicates_disagree": Wording(
        MISSING, f"{_NO_RESPONSE} in common: each replicate has one, but they disagree"
    ),
    "no_main_peak": Wording(MISSING, "no {peak} stands out from the noise"),
    "peak_at_window_edge": Wording(
        MISSING, "the largest value lies at the window's edge"
    ),
    "peak_outside_window": Wording(MISSING, "the response peaks outside the window"),
    "withheld_for_crosstalk": Wording(
        MISSING,
        lambda amplitude: (
            f"{describe_crosstalk(amplitude)}, so no response can be read"
        ),
    ),
    "other_wave_possible": Wording(
        UNRELIABLE, "the wave at {time:ms.0f} ms may be the {peak}"
    ),
    "looks_inverted": Wording(
        WARNING,
        "the polarity may be inverted: upside down, the trough at {time:ms.0f} ms "
        "makes a better {peak}",
    ),
    "larger_wave_past_window": Wording(
        NOTE, "a larger wave peaks just past the window, at {time:ms.0f} ms"
    ),
    "stimulus_artifact": Wording(
        NOTE, "a stimulus artifact at {time:ms.0f} ms is left out of the analysis"
    ),
    "double_peak": Wording(WARNING, "double peak"),
    "peak_missing": Wording(WARNING, _peak_missing),
    "amplitude_from_flank": Wording(NOTE, _from_flank),
    "peak_chosen_by_reader": Wording(NOTE, "a reader chose the wave for the {peak}"),
    "peak_placed_by_reader": Wording(NOTE, "a reader placed the {peak}"),
    "peak_absent_by_reader": Wording(NOTE, "a reader found no {peak}"),
    "too_few_trials": Wording(
        UNRELIABLE,
        "too few trials for an interval or a test ({usable} usable, {needed} needed)",
    ),
    "untested_denoised": Wording(
        WARNING, "untested: a denoised average has no noise to test against"
    ),
    "untested_short_baseline": Wording(
        WARNING,
        "untested: the baseline is too short to show the noise ({baseline:ms.3g} ms, "
        "{needed:ms.3g} needed)",
    ),
    "untested_no_baseline": Wording(
        WARNING, "untested: no baseline or replicate shows the noise"
    ),
    # Channels and trials
    "flat_not_measured": Wording(
        WARNING, "Flat, and so not measured: {channels:list}."
    ),
    "flat_in_mean": Wording(
        WARNING,
        "The picks are averaged, so the flat ones shrink the amplitude. Leave out "
        "{channels:list}.",
    ),
    "derivation_inverted": Wording(
        NOTE, f"{_INVERTED}, so the peaks are sought upside down; see --polarity."
    ),
    "derivations_mixed": Wording(
        WARNING,
        f"{_INVERTED}, which inverts the peaks there. Pick such channels apart.",
    ),
    "trials_are_copies": Wording(
        WARNING,
        "{copies} of {total} trials are copies of others, and are counted once. Was "
        "each stimulus marked twice? Remove the repeated events.",
    ),
    # SpectralLatencyEstimator
    "latency_untested": Wording(NOTE, "The latency is {cause:remark}."),
    "latency_ambiguous": Wording(NOTE, "latency_ is open to doubt: {cause:remark}."),
    "latency_from_few_trials": Wording(
        UNRELIABLE, "There are {cause:remark}, so latency_ is untested."
    ),
    "latency_without_response": Wording(MISSING, _without_response),
    "latency_without_peak": Wording(
        MISSING, "latency_ is NaN: {cause:remark}. Check the window and the polarity."
    ),
}
