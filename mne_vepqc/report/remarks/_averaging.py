"""Remarks on the weighted and the denoised average."""

from __future__ import annotations

from ._wording import NOTE, WARNING, Wording

WORDINGS: dict[str, Wording] = {
    "faulty_channels_zeroed": Wording(
        WARNING,
        "The channels {channels} are faulty, so they are zero and marked as bad.",
    ),
    "denoised_average_flat": Wording(
        NOTE,
        "No response stands out in the channels taken together, so the denoised "
        "average is flat. detect_response is keener on a single channel.",
    ),
    "too_little_to_denoise": Wording(
        NOTE,
        "Denoising takes {min_trials} usable trials of {min_samples} samples, so "
        "channels with fewer keep their weighted average.",
    ),
}
