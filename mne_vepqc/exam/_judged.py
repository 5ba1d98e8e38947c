"""Runs that are ready to be measured, and the file that keeps them with a result.

The file lets a reader measure again without the source. It holds the trials of only
those channels that may come to be measured.
"""

from __future__ import annotations

import json
import tempfile
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from io import BytesIO
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._remarks import Remark
from .._trials import Trials
from ..rejection._log import QCLog, decode_verdicts, encode_verdicts, plain_json
from ..response._channel_trials import ChannelTrials
from ..response._channels import NoOccipitalChannelError, default_picks
from ..response._measurement import Estimate
from ..response._search import PeakSearch
from ._apply_review import Key
from ._eyes import hemisphere_channels
from ._limits import ReferenceLimits, read_limits
from ._pipeline import Run
from ._visits import Response, Visit

FORMAT, VERSION = "mne-vepqc-runs", 1
_INDEX, _LIMITS = "runs.json", "limits.json"
#: The fields that are stored as they are.
_OF_RUN = ("condition", "eye", "source", "from_file", "label", "stimulus")
_PLAIN = ("origin", "settings", "person", "covariates", "date", "sections")


@dataclass(frozen=True, kw_only=True)
class JudgedRuns:
    """All that measuring needs, before any reader's decision."""

    runs: Sequence[Run]
    search: PeakSearch
    picks: Any = None
    #: What was said while the runs were read and judged.
    notes: Sequence[Remark] = ()
    warnings: Sequence[Remark] = ()
    #: The source, the flags and the inputs' digests, if a command made them.
    origin: dict[str, Any] | None = None
    #: The columns that say how they were recorded and are measured.
    settings: Mapping[str, str] = field(default_factory=dict)
    #: Of an examination; the date is as in "2026-03-31", or empty.
    person: str = ""
    covariates: Mapping[str, float | str] = field(default_factory=dict)
    date: str = ""
    limits: ReferenceLimits | None = None
    previous: Sequence[Visit] = ()
    #: Of a report: the titles and HTML of the parts that need the whole recording.
    sections: Mapping[str, Sequence[Sequence[str]]] = field(default_factory=dict)

    @property
    def is_examination(self) -> bool:
        """Whether the runs are pooled by eye."""
        return bool(self.runs[0].eye)


def runs_path(folder: Path) -> Path:
    """Return where a result's runs are kept, even if the folder was renamed."""
    found = list(folder.glob("*-runs.npz"))
    return found[0] if len(found) == 1 else folder / f"{folder.name}-runs.npz"


def write_judged(judged: JudgedRuns, measured: Sequence[str], path: Path) -> None:
    """Write runs, given the channels that were measured with or without a review."""
    runs, search = judged.runs, judged.search
    has_trials = runs[0].log is not None
    channels = _channels_to_keep(judged, measured) if has_trials else None
    data = list({id(d): d for r in runs for d in (r.data, *r.replicates)}.values())
    logs = list({id(run.log): run.log for run in runs if run.log is not None}.values())
    places = {id(one): at for items in (data, logs) for at, one in enumerate(items)}
    stated = {
        "protocol": search.protocol.name,
        "window": search.window,
        "polarity": search.polarity,
    }
    index: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        **{name: getattr(judged, name) for name in _PLAIN},
        "picks": judged.picks,
        "search": {name: stated[name] for name in sorted(search.stated)}
        | {"weighted": search.weighted},
        "notes": [one.to_dict() for one in judged.notes],
        "warnings": [one.to_dict() for one in judged.warnings],
        "logs": [encode_verdicts(log) for log in logs],
        "runs": [
            {name: getattr(run, name) for name in _OF_RUN}
            | {
                "data": [places[id(one)] for one in (run.data, *run.replicates)],
                "log": places.get(id(run.log)),
                "withheld": {k: one.to_dict() for k, one in run.withheld.items()},
                "channels": {n: n in run.marked_bad for n in run.all_channels},
            }
            for run in runs
        ],
    }
    with zipfile.ZipFile(path, "w") as archive, tempfile.TemporaryDirectory() as name:
        index["data"] = [
            _write_data(archive, Path(name), number, one, channels)
            for number, one in enumerate(data)
        ]
        if judged.previous:
            index["previous"] = [
                _write_visit(archive, number, visit)
                for number, visit in enumerate(judged.previous)
            ]
        if judged.limits is not None:
            judged.limits.save(Path(name, _LIMITS))
            _add(archive, _LIMITS, Path(name, _LIMITS).read_bytes())
        _add(archive, _INDEX, json.dumps(index).encode(), zipfile.ZIP_DEFLATED)


def _add(archive: zipfile.ZipFile, name: str, content: bytes, method: int = 0) -> None:
    """Add a file without its date, so that equal results are equal files."""
    archive.writestr(zipfile.ZipInfo(name), content, method, 1)


def _add_array(archive: zipfile.ZipFile, name: str, array: np.ndarray) -> None:
    np.save(content := BytesIO(), array)
    _add(archive, name, content.getvalue())


def _channels_to_keep(judged: JudgedRuns, measured: Sequence[str]) -> set[str]:
    """Return the measured channels, and those that a reader's verdict may bring in."""
    first = judged.runs[0]
    kept = {*measured}
    if judged.is_examination:
        kept |= hemisphere_channels(first.data.ch_names).keys()
    if judged.picks is None:
        trials = Trials(first.data)
        for bads in ((), measured, [*measured, *first.bads]):
            trials.bads = list(bads)
            with suppress(NoOccipitalChannelError):
                kept |= {trials.ch_names[index] for index in default_picks(trials)}
        # One channel alone would be measured, whatever its name.
        kept = kept or {trials.ch_names[k] for k in trials.pick(keep_bads=True)[:2]}
    return kept


def _write_data(
    archive: zipfile.ZipFile,
    scratch: Path,
    number: int,
    data: mne.BaseEpochs | mne.Evoked,
    channels: set[str] | None,
) -> dict[str, Any]:
    """Add the samples and the info, and return what else the index holds of them."""
    picks = [
        k for k, name in enumerate(data.ch_names) if not channels or name in channels
    ]
    trials = Trials(data)
    _add_array(archive, f"{number}.npy", trials.get_data(np.array(picks)))
    path = scratch / f"{number}-info.fif"
    with mne.use_log_level("error"):
        mne.io.write_info(path, mne.pick_info(data.info, picks))
    _add(archive, path.name, path.read_bytes())
    content = {"tmin": float(data.times[0]), "baseline": data.baseline}
    if isinstance(data, mne.Evoked):
        return content | {"comment": data.comment, "nave": int(data.nave)}
    return content | {
        "events": data.events[:, [0, 2]].tolist(),
        "event_id": {name: int(code) for name, code in data.event_id.items()},
        "event_rate": trials.event_rate,
    }


def _write_visit(archive: zipfile.ZipFile, number: int, visit: Visit) -> dict[str, Any]:
    """Add an earlier visit's trials, and return what the index holds of it."""
    responses = []
    for place, (key, one) in enumerate(visit.responses.items()):
        content: dict[str, Any] = {"key": key, "void": one.void, "trials": None}
        content["values"] = plain_json([one.latency[:3], one.amplitude[:3]])
        if (trials := one.trials) is not None:
            name = f"previous-{number}-{place}.npy"
            _add_array(archive, name, np.vstack([trials.times, trials.data]))
            content["trials"] = {
                "file": name,
                "weights": trials.weights.tolist(),
                "sign": trials.search.sign,
                "window": trials.window,
                "nave": trials.nave,
                "denoised": trials.denoised,
            }
        responses.append(content)
    return vars(visit) | {"responses": responses}


def _read_visit(
    archive: zipfile.ZipFile, stored: dict[str, Any], search: PeakSearch
) -> Visit:
    responses = {}
    for content in stored["responses"]:
        values = np.array(content["values"], dtype=float).tolist()
        latency, amplitude = (Estimate(*one) for one in values)
        if (trials := content["trials"]) is not None:
            rows = np.load(BytesIO(archive.read(trials["file"])))
            trials = ChannelTrials(
                rows[1:],
                np.array(trials["weights"]),
                rows[0],
                replace(search, sign=trials["sign"], window=tuple(trials["window"])),
                np.arange(len(rows) - 1),
                trials["nave"],
                trials["denoised"],
            )
        response = Response(latency, amplitude, trials, content["void"])
        responses[Key(*content["key"])] = response
    return replace(Visit(**stored), responses=responses)


def read_judged(path: Path) -> JudgedRuns:
    """Read what :func:`write_judged` wrote."""
    try:
        with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as name:
            index = json.loads(archive.read(_INDEX))
            if (index["format"], index["version"]) != (FORMAT, VERSION):
                raise ValueError(
                    f"{path} has the format version {index['version']!r} and this "
                    f"release reads {VERSION}. Upgrade mne-vepqc."
                )
            data = [
                _read_data(archive, Path(name), number, content)
                for number, content in enumerate(index["data"])
            ]
            has_limits = _LIMITS in archive.namelist()
            limits = read_limits(archive.extract(_LIMITS, name)) if has_limits else None
            logs = [decode_verdicts(content) for content in index["logs"]]
            search = PeakSearch.resolve(**index["search"])
            previous = index.get("previous", ())
            return JudgedRuns(
                runs=list(_read_runs(index["runs"], data, logs)),
                search=search,
                previous=[_read_visit(archive, one, search) for one in previous],
                picks=index["picks"],
                notes=[*map(Remark.from_dict, index["notes"])],
                warnings=[*map(Remark.from_dict, index["warnings"])],
                limits=limits,
                **{name: index[name] for name in _PLAIN},
            )
    except (zipfile.BadZipFile, json.JSONDecodeError, KeyError, TypeError) as error:
        raise ValueError(
            f"{path} is damaged ({error!r}). Run the command that made it again; the "
            "review is kept."
        ) from error


def _read_runs(
    stored: Sequence[dict[str, Any]], data: Sequence[Any], logs: Sequence[QCLog]
) -> Iterator[Run]:
    for content in stored:
        first, *replicates = (data[place] for place in content["data"])
        run = Run(first, replicates=replicates, **{k: content[k] for k in _OF_RUN})
        yield replace(
            run,
            log=None if content["log"] is None else logs[content["log"]],
            withheld={k: Remark.from_dict(v) for k, v in content["withheld"].items()},
            file_channels=content["channels"],
        )


def _read_data(
    archive: zipfile.ZipFile, scratch: Path, number: int, content: dict[str, Any]
) -> mne.BaseEpochs | mne.Evoked:
    samples = np.load(BytesIO(archive.read(f"{number}.npy")))
    with mne.use_log_level("error"):
        info = mne.io.read_info(archive.extract(f"{number}-info.fif", scratch))
        if "nave" in content:
            names = {key: content[key] for key in ("comment", "nave")}
            data = mne.EvokedArray(samples[0], info, **names)
        else:
            data = mne.EpochsArray(
                samples,
                info,
                np.insert(np.array(content["events"]), 1, 0, axis=1),
                event_id=content["event_id"],
                proj=False,
                on_missing="ignore",
                raw_sfreq=content["event_rate"],
            )
        # Given to the constructors, the first time would be rounded to a sample.
        data.shift_time(content["tmin"], relative=False)
    data.baseline = content["baseline"] and tuple(content["baseline"])
    return data
