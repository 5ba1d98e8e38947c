"""From what a file holds to its findings: clean, then measure."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._protocol import Protocol, as_protocol
from .._warnings import note, warn
from ..io._recording import Recording
from ..io._timing import Timing
from ..rejection._run import QCResult, run_qc
from ._findings import Findings, examine, examine_averages


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """How trials are judged and measured; the fields are the command's flags."""

    method: str = "robust"
    threshold: float = 5.0
    kurtosis_limits: Sequence[float] | None = None
    #: In microvolts, as people give them.
    std_limits: Sequence[float] | None = None
    amplitude_limit: float | None = None
    protocol: str | Protocol | None = None
    peak_window: Sequence[float] | None = None
    polarity: str | None = None
    #: A protocol turns it on too.
    weighted: bool = False

    def judge(self, recording: Recording) -> QCResult:
        """Run the rejection tests on a recording's trials."""
        volts = {
            name: None if value is None else (np.array(value) / 1e6).tolist()
            for name in ("std_limits", "amplitude_limit")
            for value in [getattr(self, name)]
        }
        with warnings.catch_warnings():
            # These are the file's own samples, and there are no others to ask for.
            warnings.filterwarnings("ignore", "The data are filtered")
            result = run_qc(
                recording.epochs,
                recording.unfiltered,
                method=self.method,
                threshold=self.threshold,
                kurtosis_limits=self.kurtosis_limits,
                **volts,
            )
        info = recording.unfiltered.info  # type: ignore[union-attr]
        if info["highpass"] > 0 or info["lowpass"] < 0.999 * info["sfreq"] / 2:
            note(
                f"The file's own band is {info['highpass']:g}-{info['lowpass']:g} Hz. "
                "If that filter came after the converter, it hides clipping."
            )
        return result

    def check_protocol(self, recording: Recording) -> None:
        """Warn if the peaks of a cortical response are sought in a retinal one."""
        names = {name for average in recording.averages for name in average.ch_names}
        usual = as_protocol(self.protocol or "reversal").name == "reversal"
        if names == {"ERG"} and usual and not self.peak_window:
            warn("A P100 is sought in an ERG. For a pattern ERG, give --protocol perg.")

    def run(self, recording: Recording) -> tuple[Findings, Any]:
        """Return the findings, and the epochs that were kept (None for averages)."""
        span = self.peak_window
        window = (span[0], span[1]) if span else None
        how = (recording.picks, window, self.polarity)
        if recording.epochs is None:
            self.check_protocol(recording)
            return examine_averages(recording.averages, *how, self.protocol), None
        result = self.judge(recording)
        weighted = self.weighted or self.protocol is not None
        findings = examine(recording.epochs, result.log, *how, weighted, self.protocol)
        for key, reason in crosstalk_reasons(recording.timing).items():
            if key in findings.measurements:
                findings.withhold(*key, reason)
        return findings, result.epochs


def crosstalk_reasons(timing: Timing | None) -> dict[tuple[str, str], str]:
    """Say, by condition and channel, where the light sensor makes up the average."""
    if timing is None:
        return {}
    return {
        (leak.condition, leak.channel): (
            f"crosstalk from the light sensor ({leak.amplitude * 1e6:.1f} µV) is most "
            "of what follows the stimulus, so no response can be read"
        )
        for leak in timing.crosstalk.itertuples()
        if leak.dominates
    }
