"""Remarks on the rejection tests."""

from __future__ import annotations

from ._wording import WARNING, Wording

WORDINGS: dict[str, Wording] = {
    "data_not_in_volts": Wording(
        WARNING,
        "The typical deviation is {deviation:.2g}, which is implausible for EEG in "
        "volts. Learned limits do not depend on the units, but explicit limits and "
        "reported amplitudes do: rescale the data (by 1e-6 if in µV), or give the "
        "file's --unit.",
    ),
    "data_filtered": Wording(
        WARNING,
        "The data are filtered ({highpass:g}-{lowpass:g} Hz), and a filter applied "
        "after recording hides clipping. Pass the unfiltered recording, as in "
        "run_qc(epochs, raw=unfiltered).",
    ),
    "channels_not_in_raw": Wording(
        WARNING,
        "raw lacks the channels {channels}, so they are not tested for clipping.",
    ),
    "all_trials_rejected": Wording(
        WARNING, "No trials are left: all were rejected. The log says why."
    ),
    "condition_all_rejected": Wording(
        WARNING,
        "The condition {condition!r} lost all its trials. result.log.to_data_frame() "
        "says why.",
    ),
    "faulty_channel_clips": Wording(
        WARNING,
        "The faulty channel {channel} saturates, and that alone fails {n_trials} "
        "trials. Mark it as bad, or leave it out, to keep them.",
    ),
    "faulty_channels_in_array": Wording(
        WARNING,
        "The channels {channels} are faulty, and stay in the array untested. Remove "
        'them, or use action="mark" to mask them.',
    ),
    # Why a channel is faulty. These are stored as text, in QCLog.channel_notes.
    "channel_flat": Wording(WARNING, "flat"),
    "channel_scale_implausible": Wording(
        WARNING, "{ratio:.3g} times the other channels' deviation"
    ),
    "channel_fails_often": Wording(WARNING, "fails in {n_failed} of {n_trials} trials"),
}
