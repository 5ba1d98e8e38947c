"""Sentences and tables on how many trials the rejection tests failed."""

from __future__ import annotations

import html
from collections import Counter

import pandas as pd

from ..rejection._log import QCLog, count_multiple_failures, failure_counts


def summarise_log(log: QCLog) -> str:
    """Say in one line how many epochs pass, why others fail, and what is faulty."""
    counts = Counter(reason for found in log.reasons for reason in found)
    text = f"{(~log.bad_epochs).sum()} of {len(log)} epochs pass"
    if counts:
        text += f" ({', '.join(f'{key} {n}' for key, n in counts.most_common())})"
    if log.params["action"] == "repair":
        text += (
            f", {log.repaired.any(axis=1).sum()} repaired, "
            f"{log.beyond_repair.sum()} beyond repair"
        )
    return f"{text}; faulty channels: {', '.join(log.bad_channels) or 'none'}"


def log_to_html(log: QCLog) -> str:
    """Return the summary and the quality factors, as a notebook shows a log."""
    table = log.quality_factors.to_html(formatters={"factor": "{:.2%}".format})
    return f"<p><b>QCLog</b>: {html.escape(summarise_log(log))}</p>{table}"


def failure_table(log: QCLog) -> pd.DataFrame:
    """Return the trials that each test judged and failed, and the percentage passed."""
    table = failure_counts(log)
    return table.assign(passed=table["passed"].map("{:.2%}".format, na_action="ignore"))


def describe_overlap(log: QCLog) -> str:
    """Say why the tests' counts add up to more than the total; "" if they do not."""
    if not (count := count_multiple_failures(log)):
        return ""
    return f"{count} of the rejected trials failed more than one test."


def stage_table(log: QCLog) -> str:
    """Return the trials that each test judged and failed, as text."""
    text = failure_table(log).rename_axis(columns="trials").to_string(na_rep="-")
    return f"{text}\n{describe_overlap(log)}".rstrip()
