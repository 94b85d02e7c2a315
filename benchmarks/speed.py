"""The speed suite, in half an hour. --quick repeats less, and skips the long runs."""

import cohort
import cold_start
import entropy_speed
import esn_speed
import growth
import limits
import long_recording
import postictal_speed
import quality_cost
import refusals
import searches
import seizure_speed
import sleep_speed
import spikewave_speed
from _common import print_setting
from _tables import QUICK
from threadpoolctl import threadpool_limits

if __name__ == "__main__":
    print_setting("pywavelets", "EntropyHub", "reservoirpy", "emd", "yasa")
    parts = [
        entropy_speed,
        esn_speed,
        seizure_speed,
        spikewave_speed,
        postictal_speed,
        sleep_speed,
        limits,
        refusals,
    ]
    with threadpool_limits(1):  # for the peers too; our threads are not BLAS's
        for part in (
            parts if QUICK else [*parts, cold_start, growth, long_recording, cohort]
        ):
            part.main()
        if not QUICK:
            searches.sharing()
            searches.overhead()
            quality_cost.main()
