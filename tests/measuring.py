"""Measure epochs or averages as the command ``run`` does."""

from mne_vepqc.exam._conditions import (
    measure_recording,
    runs_of_averages,
    runs_of_epochs,
)
from mne_vepqc.exam._judged import JudgedRuns


def measure_epochs(epochs, log, picks, search, timing=None, **fields):
    runs = runs_of_epochs(epochs, log, timing)
    return measure_recording(
        JudgedRuns(runs=runs, search=search, picks=picks, **fields)
    )


def measure_averages(evokeds, picks, search, **fields):
    runs = runs_of_averages(evokeds)
    return measure_recording(
        JudgedRuns(runs=runs, search=search, picks=picks, **fields)
    )
