"""Private basics: parameter checks, numba, threads and shared vocabularies."""

from skeeg._core import moved as moved
from skeeg._core.channel_types import (
    BIOPOTENTIALS,
    BRAIN,
    INTRACRANIAL,
    OTHER_SENSORS,
    brain_channels,
    guess_types,
)
from skeeg._core.channels import (
    COMMON_REFERENCE,
    Lead,
    find_channels,
    match_channels,
    parse_lead,
    parse_leads,
    synonyms_for,
)
from skeeg._core.clusters import fit_k_means
from skeeg._core.electrodes import (
    Electrode,
    Placement,
    find_electrode,
    find_neighbours,
    place_channels,
    spare_inputs,
)
from skeeg._core.estimators import (
    VersionedPickleMixin,
    saved_parameters,
    seeded,
    stated_rate,
)
from skeeg._core.events import (
    as_object_array,
    check_events,
    covered_before,
    describe_outside,
    flatten_events,
    intersect_spans,
    merge_spans,
    overlap,
    subtract_spans,
)
from skeeg._core.extras import import_extra, is_raw
from skeeg._core.files import PathLike, as_path, replacing
from skeeg._core.jit import helper, kernel, zero
from skeeg._core.map_files import map_recordings, try_each
from skeeg._core.messages import Argument, Either, Message, exists_error, message_of
from skeeg._core.params import (
    check_band,
    check_choice,
    check_flag,
    check_int,
    check_positive,
    check_real,
    check_seed,
    check_series,
    check_weights,
    group_codes,
    integer_seed,
)
from skeeg._core.receipts import (
    Origin,
    content_digest,
    is_unedited_output,
    move_with_receipt,
    read_receipt,
    receipt_path,
    write_with_receipt,
)
from skeeg._core.seizures import (
    check_labels,
    is_seizure_label,
    keep_seizures,
    seizure_rows,
    seizures_by_row,
)
from skeeg._core.simd import (
    LANES,
    WIDE,
    above,
    aligned,
    clip,
    fma,
    load,
    lowest_bit,
    splat,
    store,
    store_int16,
    transpose,
    where_less,
    widen,
)
from skeeg._core.stages import (
    NREM,
    STAGES,
    UNSCORED,
    check_stages,
    is_timed,
    time_stages,
)
from skeeg._core.stored import StoredMixin, load_json, save_json
from skeeg._core.threads import (
    count_threads,
    for_blocks,
    for_each,
    for_slices,
    serial_matmul,
)
from skeeg._core.warning import (
    Collected,
    collect_warnings,
    ignoring_warnings,
    quote,
    quote_all,
    redact,
    warn,
)
from skeeg._core.workers import Mapper, map_here, open_workers
