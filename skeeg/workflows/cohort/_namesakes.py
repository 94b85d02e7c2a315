"""Telling whose a scoring is, where its name fits several recordings."""

import glob
import os
from pathlib import Path

from skeeg._core import read_receipt
from skeeg.workflows._stamps import is_from_another_file, origin_of


def folders_of(recording: Path) -> tuple[str, ...]:
    """Return the names of the folders that a recording is in, the outermost first."""
    return Path(os.path.abspath(recording)).parts[1:-1]


def filter_by_folders(
    scorings: dict[Path, frozenset[str]], recording: Path
) -> list[Path]:
    """Keep the scorings whose subfolders, which are given, fit the recording's best.

    A subfolder that tells one scoring from another must be in the recording's path.
    """
    folders = set(folders_of(recording))
    allowed = folders.union(frozenset.intersection(*scorings.values()))
    overlaps = {
        path: len(subfolders & folders)
        for path, subfolders in scorings.items()
        if subfolders <= allowed
        and not _holds_a_namesake(subfolders - folders, recording)
    }
    return [path for path, n in overlaps.items() if n == max(overlaps.values())]


def _holds_a_namesake(names: frozenset[str], recording: Path) -> bool:
    """Whether a folder of one of these names, such as p1, has its own night.edf."""
    # It is looked for at the recording's own depth, so that no large tree is searched.
    return any(
        any((ancestor / name).glob("*/" * depth + glob.escape(recording.name)))
        for depth, ancestor in enumerate(Path(os.path.abspath(recording)).parents[1:])
        for name in names
    )


def is_made_from_another(
    scoring: Path, recording: Path, claimant: Path | None, has_namesakes: bool
) -> bool:
    """Whether skeeg made a scoring from other EEG.

    Two exports of one night start at the same time. So do anonymised nights, so that
    only counts where there are no namesakes. Without a receipt, ``claimant`` is the
    recording that the record in the scoring's folder has it for.
    """
    if (receipt := read_receipt(scoring)) is None:
        is_anothers = claimant is not None and claimant.resolve() != recording.resolve()
        return has_namesakes and is_anothers
    origin = origin_of(recording)
    is_same_night = origin.start is not None and origin.start == receipt.origin.start
    return is_from_another_file(scoring, origin.fingerprint) and (
        has_namesakes or not is_same_night
    )
