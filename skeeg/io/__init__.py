"""Reading recordings, hypnograms and events from users' files, and writing events."""

from skeeg.io.events._mne_annotations import from_annotations, to_annotations
from skeeg.io.events._read_events import read_events
from skeeg.io.events._write_events import write_events
from skeeg.io.hypnograms._align_hypnogram import align_hypnogram
from skeeg.io.hypnograms._read_hypnogram import read_hypnogram
from skeeg.io.recordings._read_recording import read_recording

__all__ = [
    "align_hypnogram",
    "from_annotations",
    "read_events",
    "read_hypnogram",
    "read_recording",
    "to_annotations",
    "write_events",
]

# These names are for skeeg's other packages. Only __all__ is public.
from skeeg.io._faults import find_file
from skeeg.io.events._read_seizures import read_seizures
from skeeg.io.events._seizure_lists import (
    ListedRecording,
    find_recording,
    read_seizure_list,
)
from skeeg.io.hypnograms._read_hypnogram import as_hypnogram
from skeeg.io.hypnograms._scored_stages import (
    PREDICTED,
    SOURCE_COLUMN,
    column_values,
    read_scored_stages,
)
from skeeg.io.programs._bids import find_sidecars
from skeeg.io.programs._open_table import list_tables
from skeeg.io.recordings._channel_list import check_names, describe_channels
from skeeg.io.recordings._companions import recording_files
from skeeg.io.recordings._edf_header import is_edf, read_header
from skeeg.io.recordings._read_recording import FOLDER_FORMATS, open_raw
from skeeg.io.recordings._start_and_end import (
    duration_of,
    is_withheld,
    seconds_to,
    start_of,
)
from skeeg.io.recordings._stated_types import misc_voltages, remember_sensors
from skeeg.io.tables._decode_text import decode_text, read_lines
from skeeg.io.tables._format_version import VERSION, VERSION_COLUMN
from skeeg.io.tables._write_table import unescape, write_table
