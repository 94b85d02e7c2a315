"""Downloading CHB-MIT."""

import re
from collections.abc import Sequence
from pathlib import Path

from skeeg._core import PathLike, check_flag
from skeeg.datasets._download import Mirror
from skeeg.datasets._folders import choose
from skeeg.datasets._physionet import CHBMIT
from skeeg.io import read_lines, read_seizure_list

_URL = "https://physionet.org/files/chbmit/1.0.0/"
# This is the hash of SHA256SUMS.txt, which lists the hash of every other file.
_HASH = "f1698efeb9fef887e55cedf6eda13386d9a888db663aec48b2aa194b7b753d2b"
_PATIENTS = [f"chb{i:02}" for i in range(1, 25)]


def fetch_chbmit(
    path: PathLike | None = None,
    *,
    patients: str | Sequence[str] | None,
    seizures_only: bool = True,
    base_url: str | None = None,
    download_if_missing: bool = True,
    verbose: int = 0,
) -> Path:
    """Download summaries and recordings of CHB-MIT, for `load_chbmit`.

    Every file is checked against PhysioNet's SHA-256 list, and that list against a hash
    in skeeg. Valid files are kept and others replaced, so a second call resumes where
    the first one stopped. Needs the ``io`` extra.

    Parameters
    ----------
    path : str or path-like, optional
        The folder to fill. By default ``skeeg/chbmit`` in the user's cache.
    patients : str, list of str or None
        From "chb01" to "chb24", or None for all. An hour of EEG is over 40 MB.
    seizures_only : bool, default=True
        Take only the files that have a seizure: 141 of the 686.
    base_url : str, optional
        A mirror of ``https://physionet.org/files/chbmit/1.0.0/``.
    download_if_missing : bool, default=True
        With False, only check, and raise FileNotFoundError if a file is not there.
    verbose : int, default=0
        With 1, show a progress bar for each file.

    Returns
    -------
    pathlib.Path
        The folder.

    Raises
    ------
    ConnectionError
        If the host does not give a file.
    ValueError
        If it gives a wrong one.

    Examples
    --------
    Check a folder that has the summaries, but no recording yet:

    >>> from skeeg.datasets import fetch_chbmit
    >>> folder = data_folder / "chbmit_annotations"
    >>> fetch_chbmit(folder, patients="chb01", download_if_missing=False)
    ... # doctest: +ELLIPSIS
    Traceback (most recent call last):
    FileNotFoundError: ...chb01_03.edf is missing or damaged. ...
    """
    chosen = choose("patients", patients, _PATIENTS)
    check_flag("seizures_only", seizures_only)
    url = _URL if base_url is None else base_url
    mirror = Mirror(path, "chbmit", url, download_if_missing, verbose)
    lines = mirror.get_hashed("SHA256SUMS.txt", _HASH).read_text("ascii").splitlines()
    hashes = {name: sha256 for sha256, name in map(str.split, lines)}
    for patient in chosen:
        name = f"{patient}/{CHBMIT.listing.format(patient)}"
        summary = mirror.get_hashed(name, hashes[name])
        # RECORDS-WITH-SEIZURES is not used: it lists chb07_18 instead of chb07_19.
        entries = read_seizure_list(summary, read_lines(summary))
        ictal = {f"{patient}/{entry.name}" for entry in entries if entry.starts}
        for name in sorted(ictal if seizures_only else hashes):
            if re.fullmatch(f"{patient}/{CHBMIT.recording}", name):
                mirror.get_hashed(name, hashes[name])
    return mirror.folder
