"""The Bonn EEG segments."""

import hashlib
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import IO

import numpy as np
from sklearn.utils import Bunch

from skeeg._core import PathLike, as_path
from skeeg.datasets._download import Mirror
from skeeg.io import decode_text

_SETS = "ZONFS"  # called A to E in the papers
_N_SEGMENTS, _N_TIMES = 100, 4097
_NAME = re.compile(rf"([{_SETS}]\d{{3}})\.txt", re.IGNORECASE | re.ASCII)
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\.\d{3}")  # 1.000 may be one or a thousand
_MAX_BYTES = 2**20  # fifty times the size of a segment
_MAX_DEPTH = 2

_URL = "https://www.ukbonn.de/site/assets/files/"
_FOLDERS = {"Z": 21874, "O": 21872, "N": 21871, "F": 21870, "S": 21875}
# SHA-256 of a set's values as little-endian doubles, which repacking does not change.
_HASHES = {
    "Z": "e3151de50d7553b16641b055143a82fe2a1b9f7e4fc360b50d200370188be426",
    "O": "17a5591431a2ead60dbfe9a8a65fd9e632b3992f3f11ffcb95ad99be53bab1e3",
    "N": "b113133f61f9534608a8671a6c54996f9be6665e9d19297415c4d5ce51028843",
    "F": "d625841cd768d7d660e7f0f44411ea51027d95b78598313a4fcc193b56da1d72",
    "S": "eba77316456bdd6faaf22c239ef43929710df388477a8c7dc922ea9f24c489a8",
}


def load_bonn(path: PathLike) -> Bunch:
    """Load the 500 single-channel segments of Andrzejak et al. (2001).

    Sets A and B (files Z and O) are scalp EEG of healthy volunteers. C and D (N and F)
    are intracranial EEG of patients between seizures, and E (S) during seizures. The
    segments name no subjects, so they cannot be split by patient.

    Parameters
    ----------
    path : str or path-like
        A folder that holds the five original zips, or their files ``Z001.txt`` to
        ``S100.txt``, up to two folders down and in either letter case; or one zip of
        all the files.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (500, 1, 4097), in microvolts; ``target`` (500,), 0 for AB, 1 for CD
        and 2 for E; ``target_names``; ``subset`` (500,), "A" to "E"; and ``sfreq``,
        173.61 Hz.

    References
    ----------
    R. G. Andrzejak et al., Physical Review E 64, 061907 (2001).

    Examples
    --------
    >>> from skeeg.datasets import load_bonn
    >>> bonn = load_bonn(data_folder / "bonn")
    >>> bonn.data.shape, bonn.sfreq
    ((500, 1, 4097), 173.61)
    """
    root = as_path(path)
    if not root.exists():
        raise FileNotFoundError(
            f"{root} does not exist. Give the folder that holds the Bonn sets "
            "Z, O, N, F and S, as folders or zips."
        )
    names = [f"{letter}{i + 1:03}" for letter in _SETS for i in range(_N_SEGMENTS)]
    found: dict[str, tuple[str, np.ndarray]] = {}
    for name, where, content in _find_segments(root, _MAX_DEPTH):
        values = _parse(content, where)
        first, previous = found.setdefault(name, (where, values))
        if not np.array_equal(previous, values):
            raise ValueError(f"{first} and {where} differ. Remove the wrong one.")
    if missing := [f"{name}.txt" for name in names if name not in found]:
        more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
        raise FileNotFoundError(
            f"{root} lacks {', '.join(missing[:3])}{more} of the 500 Bonn segments. "
            "It must hold all of the sets Z, O, N, F and S, as folders or zips."
        )
    return Bunch(
        data=np.stack([found[name][1] for name in names])[:, np.newaxis],
        target=np.repeat([0, 0, 1, 1, 2], _N_SEGMENTS),
        target_names=["AB", "CD", "E"],
        subset=np.repeat(list("ABCDE"), _N_SEGMENTS),
        sfreq=173.61,
    )


def fetch_bonn(
    path: PathLike | None = None,
    *,
    base_url: str | None = None,
    download_if_missing: bool = True,
    verbose: int = 0,
) -> Path:
    """Download the five Bonn sets, for `load_bonn`.

    Their values are checked against SHA-256 hashes. A set that is there and valid, as a
    zip or a folder, is kept; a damaged zip is replaced. Needs the ``io`` extra.

    Parameters
    ----------
    path : str or path-like, optional
        The folder to fill. By default ``skeeg/bonn`` in the user's cache.
    base_url : str, optional
        A mirror of ``https://www.ukbonn.de/site/assets/files/``.
    download_if_missing : bool, default=True
        With False, only check, and raise FileNotFoundError if a set is not there.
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
    >>> from skeeg.datasets import fetch_bonn
    >>> fetch_bonn(data_folder / "bonn", download_if_missing=False).name
    'bonn'
    """
    url = _URL if base_url is None else base_url
    mirror = Mirror(path, "bonn", url, download_if_missing, verbose)
    for letter, number in _FOLDERS.items():
        name, is_valid = f"{letter.lower()}.zip", partial(_holds_set, letter)
        unpacked = (mirror.folder / x for x in (letter, letter.lower()))
        if (mirror.folder / name).exists() or not any(map(is_valid, unpacked)):
            mirror.get(f"{number}/{name}", name, is_valid)
    return mirror.folder


def _holds_set(letter: str, path: Path) -> bool:
    try:
        found = {
            name: _parse(text, where) for name, where, text in _find_segments(path, 1)
        }
    except ValueError:
        return False
    names = [f"{letter}{i + 1:03}" for i in range(_N_SEGMENTS)]
    if set(found) != set(names):
        return False
    values = np.stack([found[name] for name in names]) + 0.0  # no -0.0
    return hashlib.sha256(values.astype("<f8").tobytes()).hexdigest() == _HASHES[letter]


def _find_segments(path: Path, depth: int) -> Iterator[tuple[str, str, bytes]]:
    """Yield the name, location and bytes of each segment at or under ``path``."""
    if path.is_dir():
        for child in sorted(path.iterdir()) if depth >= 0 else ():
            if not child.name.startswith("."):
                yield from _find_segments(child, depth - 1)
    elif match := _NAME.fullmatch(path.name):
        with path.open("rb") as file:
            yield match[1].upper(), str(path), _read(file, str(path))
    elif path.suffix.lower() == ".zip":
        try:
            with zipfile.ZipFile(path) as archive:
                for member in archive.namelist():
                    if match := _NAME.fullmatch(re.split(r"[/\\]", member)[-1]):
                        where = f"{member} in {path}"
                        with archive.open(member) as packed:
                            yield match[1].upper(), where, _read(packed, where)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise ValueError(
                f"{path} cannot be read as a zip ({error}). Download it again."
            ) from None


def _read(file: IO[bytes], where: str) -> bytes:
    content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise ValueError(f"{where} is over 1 MB, far more than a Bonn segment.")
    return content


@lru_cache(maxsize=2**13)  # two million lines hold a few thousand different values
def _parse_value(text: str) -> float | None:
    is_number = _NUMBER.fullmatch(text) and not _GROUPED.fullmatch(text)
    return float(text) if is_number and float(text).is_integer() else None


def _parse(content: bytes, where: str) -> np.ndarray:
    values = []
    lines = decode_text(Path(where), content).splitlines()
    for number, text in enumerate(map(str.strip, lines), 1):
        if (value := _parse_value(text)) is not None:
            values.append(value)
        elif text:
            raise ValueError(
                f"{where}, line {number}: expected one whole number, without "
                f"separators, but found {text[:40]!r}. Use the original file."
            )
    if len(values) != _N_TIMES:
        raise ValueError(
            f"{where} has {len(values)} values, but a Bonn segment has {_N_TIMES}. "
            "Download it again."
        )
    return np.array(values)
