"""How soon, and in how much memory, files past a limit are refused."""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
from _common import print_setting
from _tables import report_cost

ROWS = 999_000
READ = """
import re, sys, time
from skeeg import io
read, start = getattr(io, sys.argv[1]), time.perf_counter()
try:
    read(sys.argv[2])
except ValueError as error:
    peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
    print(time.perf_counter() - start, int(peak) * 1024 / 1e6, "limit" in str(error))
"""


def long_edf(path, days=367):
    """Write a sparse EDF+ of one-second records."""
    count = days * 86_400
    header = ["0", "X", "X", "01.01.20", "00.00.00", 768, "EDF+C", count, 1, 2]
    fields = list(zip(header, (8, 80, 80, 8, 8, 8, 44, 8, 8, 4), strict=True))
    pairs = [("C3", "EDF Annotations"), ("", ""), ("uV", ""), *[(-1, -1), (1, 1)] * 2]
    pairs += [("", ""), (1, 8), ("", "")]
    for pair, size in zip(pairs, (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
        fields += [(value, size) for value in pair]
    with path.open("wb") as file:
        file.write("".join(str(value).ljust(size) for value, size in fields).encode())
        file.truncate(768 + 18 * count)


def text_writer(content):
    return lambda path: path.write_text(content(), newline="")


def rows_writer(line, header=""):
    return text_writer(
        lambda: header + "".join(line.format(i, 30 * i) for i in range(ROWS))
    )


def workbook(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "xl/worksheets/sheet1.xml", "<row><c><v>0</v></c></row>" * ROWS
        )


CASES = {
    "EDF+ of 367 days, as a recording": ("read_recording", long_edf),
    "the same, as events": ("read_events", long_edf),
    "999,000 stages in a list": ("read_hypnogram", rows_writer("N2\n")),
    "with their epochs": ("read_hypnogram", rows_writer("{0},N2\n", "epoch,stage\n")),
    "with onsets and durations": (
        "read_hypnogram",
        rows_writer("{1}\t30\tÉveil\r\n", "onset\tduration\tstage\n"),
    ),
    "as Profusion's XML": ("read_hypnogram", rows_writer("<SleepStage>2</SleepStage>")),
    "in a workbook": ("read_hypnogram", workbook),
    "1.6 million mixed line ends": (
        "read_events",
        text_writer(lambda: "1,2\r1,2\n" * 800_000),
    ),
}


def main():
    costs = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, (reader, write) in CASES.items():
            write(path := Path(folder, "file"))
            command = [sys.executable, "-c", READ, reader, path]
            output = subprocess.check_output(command)
            seconds, peak, is_limit = output.split()
            assert is_limit == b"True", name
            costs[name] = {"s": float(seconds), "peak MB": round(float(peak))}
    print(table := pd.DataFrame.from_dict(costs, "index"))
    report_cost(f"refusing {len(table)} oversized files, at worst", *table.max())


if __name__ == "__main__":
    print_setting("mne", "openpyxl")
    main()
