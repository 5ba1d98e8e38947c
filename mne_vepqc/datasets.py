"""Public recordings, as MNE objects.

=================  ===========================================  ======================
name               content                                      annotations
=================  ===========================================  ======================
``muse-gratings``  a transient VEP at POz, three runs           ``onset/low``,
                                                                ``onset/high``,
                                                                ``offset/low``,
                                                                ``offset/high``
``muse-cueing``    blinks, movement, loose electrodes and       the recorded codes
                   clipping at ±1000 µV
``muse-ssvep``     flicker, six runs of one subject             ``20``, ``30`` (Hz)
``exoskeleton``    flicker, eight channels, in wrong units      ``rest``, ``13``,
                                                                ``17``, ``21`` (Hz)
``eeglab``         EEGLAB's tutorial recording, 32 channels     ``square``, ``rt``
``unicorn``        flashes, with a light sensor in place of     ``1``
                   Fz that leaks into the EEG; XDF
``perg``           patients' pattern electroretinograms,        none: averages
                   168 of PERG-IOBA's 336 records
``espion``         rats' VEPs, in ``Chan 3``                    none: averages
=================  ===========================================  ======================

The Muse recordings are NeuroTechX's (``eeg-notebooks_v0.1``, BSD-3-Clause). The
exoskeleton recordings are by Kalunga, Chevallier and Barthélemy (*Online SSVEP-based
BCI using Riemannian geometry*, Neurocomputing, 2016; CC0). The EEGLAB recording is
from the Swartz Center for Computational Neuroscience's repository. The Unicorn
recordings are from ``lnadi17/visual-evoked-potentials`` (GPL-3), the electroretinograms
from PhysioNet's PERG-IOBA (ODC-By, as copied in ``cameron-j/PERG``), and the Espion
exports from ``PalankerLab/VEP_Classifier`` (MIT).

Files are read from the folder in the environment variable ``MNE_VEPQC_DATA``, which
holds ``muse/``, ``ssvep-exoskeleton/``, ``eeglab/``, ``unicorn/``, ``perg/`` and
``espion/`` as copies of those repositories. Without it they are downloaded once from
fixed commits, checked against their hashes, and kept in the user's cache folder.
"""

from __future__ import annotations

import os
from fnmatch import fnmatchcase
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

import mne
import pooch

from .io._averages import read_averages
from .io._csv_recording import read_text
from .io._xdf import read_xdf

__all__ = ["fetch", "list_recordings", "load"]

_HOST = "https://raw.githubusercontent.com"
#: Each local folder's repository on GitHub, at a fixed commit.
_COMMITS = {
    "muse": "NeuroTechX/eeg-notebooks_v0.1/5ee39e4f91080937ead13c208a65089cbb13b7f6",
    "ssvep-exoskeleton": (
        "sylvchev/dataset-ssvep-exoskeleton/faf331c1707135a62fcf08db6575d1553c56e196"
    ),
    "eeglab": "sccn/eeglab/94b8557aa27484c4e2cb4775315802d420b93f32",
    "unicorn": (
        "lnadi17/visual-evoked-potentials/f7762fac312b23aeb5f7c4123675fc4a3840ecc1"
    ),
    "perg": "cameron-j/PERG/c57fd06e87b8a6c56103d31aa211e23f7c64ecd0",
    "espion": "PalankerLab/VEP_Classifier/e1aafdc9150eb20892da86a37571dd47104387a2",
}
#: The paths of each data set's recordings.
_PATTERNS = {
    "muse-gratings": "muse/data/visual/spatial_freq/*/*/*.csv",
    "muse-cueing": "muse/data/visual/cueing/*/*/*.csv",
    "muse-ssvep": "muse/data/visual/SSVEP/*/*/*.csv",
    "exoskeleton": "ssvep-exoskeleton/*/*_raw.fif",
    "eeglab": "eeglab/sample_data/eeglab_data.set",
    "unicorn": "unicorn/*.xdf",
    "perg": "perg/dataset/csv/[0-9]*.csv",
    "espion": "espion/data/example_files/*.csv",
}
#: The annotation that each recorded event code becomes.
_EVENT_NAMES = {
    "muse-gratings": {
        "1": "onset/low",
        "2": "onset/high",
        "3": "offset/low",
        "4": "offset/high",
    },
    "muse-ssvep": {"1": "30", "2": "20"},
    "exoskeleton": {"1": "rest", "2": "13", "3": "21", "4": "17"},
}
#: Endings of main files, and of the second file that each needs beside it.
_COMPANIONS = {"_raw.fif": "-eve.fif", ".set": ".fdt"}
_PERG_PARTICIPANTS = "perg/dataset/csv/participants_info.csv"
_MUSE_CHANNELS = ["TP9", "AF7", "AF8", "TP10", "POz"]
_UNICORN_CHANNELS = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]


def list_recordings(name: str) -> list[str]:
    """List the recordings of a data set, without downloading any.

    Parameters
    ----------
    name : str
        The data set: ``"muse-gratings"``, ``"muse-cueing"``, ``"muse-ssvep"``,
        ``"exoskeleton"``, ``"eeglab"``, ``"unicorn"``, ``"perg"`` or ``"espion"``.

    Returns
    -------
    recordings : list of str
        Relative paths, sorted. With ``MNE_VEPQC_DATA`` set, all that the folder
        holds of this data set.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> vq.datasets.list_recordings("eeglab")
    ['eeglab/sample_data/eeglab_data.set']
    """
    if name not in _PATTERNS:
        raise ValueError(f"Unknown data set {name!r}; choose from {list(_PATTERNS)}.")
    folder = _local_folder()
    if folder is None:
        return sorted(path for path in _hashes() if fnmatchcase(path, _PATTERNS[name]))
    found = [path.relative_to(folder) for path in folder.glob(_PATTERNS[name])]
    if not found:
        raise FileNotFoundError(
            f"MNE_VEPQC_DATA is {folder}, which holds no {_PATTERNS[name]}. Correct "
            "the variable, or unset it to download the data."
        )
    return sorted(path.as_posix() for path in found)


def fetch(name: str, recording: int | str = 0) -> Path:
    """Return the path of a recording, downloading it if need be.

    Parameters
    ----------
    name : str
        The data set, as for :func:`list_recordings`.
    recording : int | str
        An entry of :func:`list_recordings`, or its index.

    Returns
    -------
    path : pathlib.Path
        The main file. Its events or data file lies beside it, as does
        ``participants_info.csv`` for ``"perg"``.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> vq.datasets.fetch("eeglab").name
    'eeglab_data.set'
    """
    known = list_recordings(name)
    if not isinstance(recording, str) and -len(known) <= recording < len(known):
        recording = known[recording]
    if not isinstance(recording, str) or recording not in known:
        raise ValueError(
            f"{name!r} has no recording {recording!r}. Pass an index below "
            f"{len(known)} or an entry of list_recordings({name!r})."
        )
    if (folder := _local_folder()) is not None:
        return folder / recording
    for ending, other in _COMPANIONS.items():
        if recording.endswith(ending):
            _download(recording.removesuffix(ending) + other)
    if name == "perg":
        _download(_PERG_PARTICIPANTS)
    return _download(recording)


def load(name: str, recording: int | str = 0) -> mne.io.BaseRaw | list[mne.Evoked]:
    """Load one unfiltered recording, with its events as annotations.

    Parameters
    ----------
    name : str
        The data set, as for :func:`list_recordings`.
    recording : int | str
        An entry of :func:`list_recordings`, or its index.

    Returns
    -------
    recording : mne.io.Raw | list of mne.Evoked
        The averages of ``"perg"`` and ``"espion"``, or else preloaded samples.
        The Muse's auxiliary input is named POz where it was an
        electrode and left out elsewhere; EEGLAB's EOG channels are typed as such.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> vq.datasets.load("muse-gratings").ch_names
    ['TP9', 'AF7', 'AF8', 'TP10', 'POz']
    """
    path = fetch(name, recording)
    with mne.use_log_level("error"):
        if name == "eeglab":
            raw = mne.io.read_raw_eeglab(path, preload=True)
            return raw.set_channel_types({"EOG1": "eog", "EOG2": "eog"})
        if name in ("perg", "espion"):
            return read_averages(path)
        if name == "unicorn":
            return read_xdf(path, ch_names=_UNICORN_CHANNELS, unit="uV").pick("eeg")
        names = _EVENT_NAMES.get(name, {})
        if name == "exoskeleton":
            raw = mne.io.read_raw_fif(path, preload=True)
            events_name = path.name.removesuffix("_raw.fif") + "-eve.fif"
            events = mne.read_events(path.with_name(events_name))
            onsets = (events[:, 0] - raw.first_samp) / raw.info["sfreq"]
            lengths, codes = 0.0, list(map(str, events[:, 2]))
        else:
            electrodes = (
                _MUSE_CHANNELS[:-1] if name == "muse-cueing" else _MUSE_CHANNELS
            )
            raw = read_text(path, sfreq=256.0, ch_names=electrodes)[0].pick("eeg")
            own = raw.annotations
            onsets, lengths, codes = own.onset, own.duration, own.description
        texts = [names.get(code, code) for code in codes]
        return raw.set_annotations(mne.Annotations(onsets, lengths, texts))


def _local_folder() -> Path | None:
    folder = os.environ.get("MNE_VEPQC_DATA")
    return Path(folder).expanduser() if folder else None


def _hashes() -> dict[str, str]:
    """Return the SHA-256 of each file that can be downloaded, by its relative path."""
    text = files("mne_vepqc").joinpath("_dataset_hashes.txt").read_text("utf-8")
    return dict(line.rsplit(" ", 1) for line in text.splitlines())


def _download(relative: str) -> Path:
    """Return a file's path in the cache, downloading it if it is not there."""
    top, inside = relative.split("/", 1)
    target = pooch.os_cache("mne-vepqc") / relative
    url = f"{_HOST}/{_COMMITS[top]}/{quote(inside)}"
    try:
        pooch.retrieve(url, f"sha256:{_hashes()[relative]}", target.name, target.parent)
    except OSError as error:
        raise OSError(
            f"Could not download {url} ({error}). Check the network, or set "
            "MNE_VEPQC_DATA to a folder that holds the data."
        ) from error
    return target
