"""The tables in the README and the manual, which only these scripts write.

Each table follows a comment such as ``<!-- table: name -->``.
"""

import re
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
QUICK = "--quick" in sys.argv


def as_markdown(table, digits=3):
    def line(cells):
        texts = [f"{c:.{digits}f}" if isinstance(c, float) else str(c) for c in cells]
        return "| " + " | ".join("–" if t == "nan" else t for t in texts) + " |\n"

    left_aligned = [table[name].astype(str).str.len().max() > 24 for name in table]
    separator = ["---", *("---" if is_left else "---:" for is_left in left_aligned)]
    header = line([table.index.name or "", *table.columns])
    return header + line(separator) + "".join(map(line, table.itertuples()))


def _find(name):
    """Return the table's page, and its text before, of and after the table."""
    pattern = rf"(?s)(.*<!-- table: {name} -->\n\n)((?:\|[^\n]*\n)*)(.*)"
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        if match := re.fullmatch(pattern, page.read_text("utf-8")):
            return page, *match.groups()
    raise LookupError(f"No page has the comment <!-- table: {name} -->.")


def read_table(name):
    """Return a table's cells as text, by the names of its rows and columns."""
    lines = [line[2:-2].split(" | ") for line in _find(name)[2].splitlines()]
    if not lines:
        return pd.DataFrame()
    header, _, *rows = lines
    return pd.DataFrame(rows, columns=header).set_index(header[0]).rename_axis(None)


def report(name, table, digits=3, *, is_part=False):
    """Print a table and, unless --quick, write it to its page.

    With ``is_part``, only these rows are replaced, as other scripts write the rest.
    """
    if isinstance(table, dict):
        table = pd.DataFrame.from_dict(table, orient="index")
    print(f"\n{name}\n\n{as_markdown(table, digits)}", flush=True)
    if QUICK:
        return
    if is_part:
        rows = read_table(name).to_dict("index") | table.to_dict("index")
        table = pd.DataFrame.from_dict(rows, orient="index")
    page, before, _, after = _find(name)
    page.write_text(before + as_markdown(table, digits) + after, "utf-8")


def report_speed(label, peer, theirs, ours):
    """Add a row to the table of speeds against peers. Times are in seconds."""
    row = {"peer": peer, "its ms": _sig3(1e3 * theirs), "our ms": _sig3(1e3 * ours)}
    report("peers", {label: row | {"times faster": _sig3(theirs / ours)}}, is_part=True)


def report_cost(label, seconds, megabytes):
    """Add a row to the table of long inputs."""
    row = {"s": _sig3(seconds), "peak MB": round(megabytes)}
    report("long_inputs", {label: row}, is_part=True)


def _sig3(number):
    """Format a number to three significant digits."""
    return f"{float(f'{number:.3g}'):,g}"
