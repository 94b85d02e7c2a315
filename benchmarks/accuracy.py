"""The accuracy suite, in about three hours of one core. Each script also runs alone."""

import subprocess
import sys
from pathlib import Path

SCRIPTS = [
    "seizure_events.py",
    "seizure_accuracy.py",
    "seizure_background.py",
    "spikewave_field.py",
    "spikewave_real.py",
    "spikewave_staging.py",
    "spikewave_accuracy.py",
    "sleep_accuracy.py",
    "postictal_real.py",
    "postictal_accuracy.py",
    "montages.py",
    "signal_quality.py",
    "optimisers.py",
    "searches.py tuning",
    "headlines.py",
]

if __name__ == "__main__":
    for script in SCRIPTS:
        name, *arguments = script.split()
        print(f"\n# {script}\n", flush=True)
        path = Path(__file__).with_name(name)
        subprocess.run([sys.executable, path, *arguments], check=True)
