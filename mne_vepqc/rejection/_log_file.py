"""The log's file format: versioned JSON, described in the manual."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from ._stages import Stage

FORMAT = "mne-vepqc-log"
VERSION = 1


def plain_json(value: Any) -> Any:
    """Turn a value into lists, dicts, strings and finite numbers.

    JSON has no NaN or infinity; they become ``"nan"``, ``"inf"`` and ``"-inf"``.
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_json(item) for item in value]
    if isinstance(value, float):
        return value if np.isfinite(value) else str(value)
    return value if value is None or isinstance(value, int | str) else repr(value)


def encode(fields: dict[str, Any]) -> str:
    """Write a log's fields as JSON text."""
    content = {name.lstrip("_"): value for name, value in fields.items()}
    content["stages"] = [
        vars(stage) | {"flagged": np.argwhere(stage.flagged)}
        for stage in content["stages"]
    ]
    content["marks"] = sorted(content["marks"].items())
    content["overruled"] = sorted(content["overruled"].items())
    document = {"format": FORMAT, "version": VERSION, **plain_json(content)}
    return json.dumps(document, allow_nan=False, sort_keys=True)


def decode(text: bytes) -> dict[str, Any]:
    """Read a log's fields from JSON text, or raise ValueError."""
    content = json.loads(text)
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError("it is not a log written by QCLog.save")
    if content.get("version") != VERSION:
        raise ValueError(
            f"its format version is {content.get('version')!r} and this release reads "
            f"{VERSION}; upgrade mne-vepqc"
        )
    try:
        groups = np.array(content["groups"], dtype=int)
        onsets = content["onsets"]
        shape = (len(groups), len(content["ch_names"]))
        return {
            "ch_names": content["ch_names"],
            "bad_channels": content["bad_channels"],
            "channel_notes": content["channel_notes"],
            "params": content["params"],
            "_types": content["types"],
            "_silent": content["silent"],
            "_stages": [_decode_stage(stage, *shape) for stage in content["stages"]],
            "_groups": groups,
            "_onsets": None if onsets is None else np.array(onsets, dtype=float),
            "_span": content["span"],
            "_marks": {row: tuple(found) for row, found in content["marks"]},
            "_overruled": dict(content["overruled"]),
        }
    except (KeyError, TypeError, IndexError, ValueError) as error:
        raise ValueError(f"it is damaged ({error!r}); run the tests again") from error


def _decode_stage(content: dict[str, Any], n_trials: int, n_channels: int) -> Stage:
    width = 1 if content["whole_trials"] else n_channels
    values = np.array(content["values"], dtype=float).reshape(n_trials, width)
    flagged = np.zeros(values.shape, dtype=bool)
    for row, column in content["flagged"]:
        flagged[row, column] = True
    lower, upper = (
        np.array(content[key], dtype=float).reshape(-1, width)
        for key in ("lower", "upper")
    )
    return Stage(
        content["test"], content["whole_trials"], values, flagged, lower, upper
    )
