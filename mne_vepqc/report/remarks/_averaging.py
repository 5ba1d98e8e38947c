"""Remarks on the sweeps that are averaged, and on the weighted and denoised average."""

from __future__ import annotations

from ._wording import NOTE, UNRELIABLE, WARNING, Wording

WORDINGS: dict[str, Wording] = {
    # The reasons in a table's row, which are parts of a sentence
    "window_clipped": Wording(
        NOTE, "the sweep limits the window to {start:ms.0f}-{stop:ms.0f} ms"
    ),
    "responses_overlap": Wording(
        UNRELIABLE, "the responses overlap at {rate:g} stimuli a second"
    ),
    # The sweeps
    "window_past_sweep": Wording(
        NOTE,
        "The window, {asked[0]:ms.0f} to {asked[1]:ms.0f} ms, runs past the sweep, so "
        "it is clipped to {start:ms.0f} to {stop:ms.0f} ms.",
    ),
    "stimuli_too_fast": Wording(
        WARNING,
        "At {rate:g} stimuli a second the responses overlap, since each may last "
        "{duration:ms.0f} ms. The peaks are those of a steady state, and differ from "
        "a single response's in time and size.",
        "Stimulate more slowly, or measure with mne-vepqc ssvep.",
    ),
    # The averages
    "faulty_channels_zeroed": Wording(
        WARNING,
        "The channels {channels} are faulty, so they are zero and marked as bad.",
    ),
    "denoised_average_flat": Wording(
        NOTE,
        "No response stands out in the channels taken together, so the denoised "
        "average is flat. detect_response is keener on a single channel.",
    ),
    "denoised_average_shrunk": Wording(
        WARNING,
        "The response is faint: judged by held-out trials, the denoised average keeps "
        "only about {share:.0%} of its amplitude at {channel}, where it is clearest.",
        "Take amplitudes from the epochs or from weighted_average.",
    ),
    "too_little_to_denoise": Wording(
        NOTE,
        "Denoising takes {min_trials} usable trials of {min_samples} samples, so "
        "channels with fewer keep their weighted average.",
    ),
}
