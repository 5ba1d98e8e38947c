"""Printing benchmark results."""

from __future__ import annotations

import warnings

import mne
import pandas as pd


def quiet() -> None:
    """Silence progress messages, and the warnings that the scenes provoke."""
    mne.set_log_level("error")
    warnings.simplefilter("ignore")


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    """Print a titled table."""
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)
