"""Input validation: signals with their metadata, and the estimators' base classes."""

from skeeg._signals._analysis import Analyser, analyse
from skeeg._signals._background import (
    BACKGROUND_SECONDS,
    TARGET_AMPLITUDE,
    Background,
    joint_amplitudes,
    live_amplitudes,
    measure_amplitudes,
    measure_shapes,
    standard_gains,
)
from skeeg._signals._channel_choice import (
    check_count,
    match_fitted,
    pick_named,
    shared_eeg,
    warn_of_spare_inputs,
    with_names,
)
from skeeg._signals._checks import (
    Part,
    check_finite,
    check_length,
    check_one_rate,
    check_rate,
    check_values,
    resolve_sfreq,
    timed_recording,
    warn_of_bads,
)
from skeeg._signals._containers import read_signals, same_rate
from skeeg._signals._dead_time import find_dead, live_seconds, second_edges
from skeeg._signals._estimators import (
    FeatureTransformer,
    SignalEstimator,
    SignalTransformer,
    first_step,
    is_worth_sharing,
    last_step_and_input,
    learns_nothing,
)
from skeeg._signals._facts import (
    BACKGROUND,
    BRIDGED,
    CHANNEL,
    CLIPPED,
    DETACHED,
    EVERY_CHANNEL,
    FAULTS,
    FLAT,
    KIND,
    MARKED,
    NO_EEG,
    POPPING,
    ROW,
    START,
    STOP,
    Facts,
    lost_table,
    stack_facts,
)
from skeeg._signals._labelled import LabelledArray, facts_of, label, with_labels
from skeeg._signals._mne import annotated_spans, check_voltages, is_epochs
from skeeg._signals._open import (
    at_rate_of,
    is_opened_lazily,
    open_recording,
    read_input,
    read_recordings,
    rows_as_recordings,
    with_file_channels,
)
from skeeg._signals._quality import judge
from skeeg._signals._recording import (
    READ_VALUES,
    ArrayRecording,
    DerivedRecording,
    Recording,
)
from skeeg._signals._rows import Rows, Signals
from skeeg._signals._windowing import (
    count_covered,
    is_marked,
    map_windows,
    read_windows,
    window_starts,
    window_times,
)
