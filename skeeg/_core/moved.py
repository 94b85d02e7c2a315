"""Old paths of what has moved. Users' pickles name classes and functions by them."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# An old module, where its names are now, and the names. Lines are only ever added.
_MOVED = (
    ("_core.signals", "_signals._labelled", "with_labels"),
    ("io._align", "io.hypnograms._align_hypnogram", "align_hypnogram"),
    ("io._annotations", "io.events._mne_annotations", "from_annotations"),
    ("io._annotations", "io.events._mne_annotations", "to_annotations"),
    ("io._edf", "io.recordings._edf_header", "Header Signal"),
    ("io._edf_raw", "io.recordings._edf_raw", "RawEdf _Source"),
    ("io._hypnogram", "io.hypnograms._read_hypnogram", "read_hypnogram"),
    ("io._picks", "io.recordings._channel_list", "Channel"),
    ("io._read_events", "io.events._read_events", "read_events"),
    ("io._recording", "io.recordings._read_recording", "read_recording"),
    ("io._write_events", "io.events._write_events", "write_events"),
    ("model_selection._cohort", "_core.map_files", "map_recordings"),
    ("workflows._channels", "workflows", "choose_channels"),
    ("workflows._cohort", "workflows", "process_cohort"),
    ("workflows._compare", "workflows", "compare_task"),
    ("workflows._seizures", "workflows", "find_seizures"),
    ("workflows._spike_waves", "workflows", "measure_spike_waves"),
    ("workflows._spike_waves", "workflows", "tune_spike_wave_detector"),
    ("workflows._staging", "workflows", "list_epochs_to_score stage_recording"),
    ("workflows._suppression", "workflows", "measure_suppression"),
)


class _Forwarder(ModuleType):
    """Imports a name's new home only when a pickle asks for it."""

    def __getattr__(self, name: str) -> Any:
        for old, new, names in _MOVED:
            if self.__name__ == f"skeeg.{old}" and name in names.split():
                return getattr(import_module(f"skeeg.{new}"), name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


# Python looks in sys.modules after importing the package, so it finds these.
for _old, *_ in _MOVED:
    sys.modules[f"skeeg.{_old}"] = _Forwarder(f"skeeg.{_old}")
