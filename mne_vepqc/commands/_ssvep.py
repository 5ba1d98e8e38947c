"""``mne-vepqc ssvep``: measuring and decoding one recording."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import mne
import pandas as pd

from .._remarks import note
from .._trials import Trials
from ..io._events import match_names
from ..io._paths import expand_patterns, stem
from ..preprocessing._mains import MAINS_FREQS
from ..preprocessing._recording import Reader, Recording
from ..report._html import describe_data
from ..report._ssvep import (
    decoding_table,
    describe_recording,
    measures_table,
    ssvep_report,
)
from ..report._tables import to_csv
from ..ssvep._measure import measure_steady_state
from ..ssvep.decoding._evaluation import DECODERS, Decoding, decode
from ._flags import from_flags, settings_of
from ._store import claim, folder_names, origin, publish
from ._terminal import listen, print_remarks

#: The values of ``--locked``, as those of ``phase_locked``.
_LOCKED: dict[str, str | bool] = {"auto": "auto", "yes": True, "no": False}


def main(args: argparse.Namespace) -> int:
    """Decode the events if they can be told apart; measure if not, or for ``--out``."""
    path, classes = _check_arguments(args)
    freqs, train = dict(args.freqs or ()), bool(args.train or args.rest)
    decoding = table = None
    with listen() as (notes, warnings):
        reader = from_flags(
            Reader, args, sweep=(0, 2), band=(0, 0), remove_hum=False, n_copies=4
        )
        recording = reader.read(path, list(classes))
        if (epochs := recording.epochs) is None:
            raise ValueError(
                "This command needs trials, and the file holds averages. In Python, "
                "measure_steady_state takes each of read_averages(FILE)."
            )
        trials = Trials(epochs)
        mains = args.line_freq or epochs.info["line_freq"] or MAINS_FREQS
        match_names(list(classes), list(trials.conditions))  # type: ignore[arg-type]
        channels = [trials.ch_names[row] for row in trials.pick(recording.picks)]
        if train or len(set(freqs.values())) == len(freqs) > 1:
            model = DECODERS[args.decoder](classes, picks=channels, line_freq=mains)
            if args.decoder == "lms":
                model.phase_locked = _LOCKED[args.locked]
            decoding = decode(model, epochs, train, args.gap)
        elif len(set(freqs.values())) > 1:
            note("ssvep_shared_frequency")
        if args.out or decoding is None:
            table = measure_steady_state(
                epochs,
                freqs,
                channels,
                phase_locked=_LOCKED[args.locked],
                line_freq=mains,
            )
    if table is None or table["phase"].isna().all():  # only a phase needs time zero
        notes = [one for one in notes if one.code != "time_zero_marker"]
    print(*describe_recording(epochs, channels, table, decoding), sep="\n")
    print_remarks(notes, warnings)
    if args.out:
        folder = _write_results(args, path, recording, table, decoding, notes, warnings)
        print(f"Results: {folder}")
    return 0


def _check_arguments(args: argparse.Namespace) -> tuple[Path, dict[str, float | None]]:
    """Return the file, and each class's frequency."""
    pairs = [*(args.freqs or ()), *([(args.rest, None)] if args.rest else ())]
    if len(dict(pairs)) < len(pairs) or args.gap < 0:
        raise ValueError("Give each event once, and no negative --gap.")
    if (args.train or args.rest) and len(pairs) == 1:
        raise ValueError("Learning takes two or more classes.")
    if args.levels and len(args.levels) != len(args.freqs or ()):
        raise ValueError("Give one of --levels for each of --freqs.")
    if len(paths := expand_patterns([args.input])) > 1:
        raise ValueError(f"{args.input} matches {len(paths)} files; give one.")
    return paths[0], dict(pairs)


def _write_results(
    args: argparse.Namespace,
    path: Path,
    recording: Recording,
    table: pd.DataFrame,
    decoding: Decoding | None,
    notes: Sequence[object],
    warnings: Sequence[object],
) -> Path:
    """Write the CSV tables and the report, and return their folder."""
    matplotlib.use("agg")
    out, settings = args.out.resolve(), settings_of(args)
    manifest = origin(path, settings, recording.files)
    shown = describe_data(recording.epochs) | {k: v for k, v in settings.items() if v}
    levels = args.levels and dict(zip(dict(args.freqs), args.levels, strict=True))
    with claim(out), mne.use_log_level("error"):
        name = f"{stem(path)}-ssvep"
        folder = out / folder_names(out, [path], "-ssvep")[0]
        with publish(folder, manifest, recording.files, args.overwrite) as scratch:
            (scratch / f"{name}-measures.csv").write_bytes(
                to_csv(measures_table(table))
            )
            if decoding is not None:
                counts = decoding_table(decoding)
                (scratch / f"{name}-decoding.csv").write_bytes(to_csv(counts))
            ssvep_report(
                name,
                recording.epochs,
                table,
                decoding,
                levels=levels,
                notes=notes,
                warnings=warnings,
                settings=shown,
            ).save(scratch / f"{name}-report.html", open_browser=False)
    return folder
