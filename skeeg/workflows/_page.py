"""One HTML page that holds its own figures, runs no script and fetches nothing.

It does not use ``mne.Report``, which would treat users' text as HTML.
"""

import base64
import io
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import pandas as pd

import skeeg
from skeeg._core import PathLike, collect_warnings, import_extra, replacing, warn
from skeeg.workflows._outputs import is_path
from skeeg.workflows._summaries import Hint

# Arguments that change no result.
_INERT = "save out events figure foci_figure report overwrite n_jobs verbose".split()
_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 16px/1.45 system-ui, sans-serif; color: #222; background: #fff;
  max-width: 64em; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.6em }
div { overflow-x: auto }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums }
th, td { border-bottom: 1px solid #ddd; padding: .2em .7em; text-align: left }
a { overflow-wrap: anywhere }
img { max-width: 100% }
figure { margin: 1.5em 0; break-inside: avoid }
figcaption { font-weight: 600 }
pre { background: #f4f4f4; padding: .7em; white-space: pre-wrap }
</style>
"""


class Link(NamedTuple):
    """A table's cell that leads to a file beside the page."""

    text: str
    file: str


def _text(value: Any) -> str:
    shown = (c if c.isprintable() or c == "\n" else "?" for c in str(value))
    return escape("".join(shown))


class Page:
    """Collects blocks in order. Whatever it is given stays text."""

    def __init__(self, title: str) -> None:
        self.title, self.blocks = title, list[str]()

    def heading(self, text: str) -> None:
        """Start a section."""
        self.blocks.append(f"<h2>{_text(text)}</h2>")

    def say(self, *blocks: str | pd.DataFrame) -> None:
        """Add paragraphs and tables."""
        for block in blocks:
            if isinstance(block, pd.DataFrame):
                lines = [_line("th", block.columns)]
                lines += [_line("td", row) for row in block.to_numpy(object)]
                self.blocks.append(f"<div><table>{''.join(lines)}</table></div>")
            elif not isinstance(block, Hint):
                self.blocks.append(f"<p>{_text(block)}</p>")

    def quote(self, text: str) -> None:
        """Add text that keeps its lines."""
        self.blocks.append(f"<pre>{_text(text)}</pre>")

    @contextmanager
    def figure(self, caption: str, height: float) -> Iterator[Any]:
        """Yield axes, and add their figure."""
        figures = import_extra("matplotlib.figure", "plot")
        figure, image = figures.Figure((10, height), layout="constrained"), io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the text has it
            yield figure.add_subplot()
            figure.savefig(image, format="png", dpi=100)
        data = base64.b64encode(image.getvalue()).decode()
        self.blocks.append(
            f"<figure><figcaption>{_text(caption)}</figcaption>"
            f'<img alt="{_text(caption)}" src="data:image/png;base64,{data}"></figure>'
        )

    def write(self, path: PathLike) -> None:
        """Write the page, whole or not at all."""
        title = _text(self.title)
        top = f"{_HEAD}<title>{title}</title>\n<h1>{title}</h1>"
        notice = "<p>skeeg is research software, not a medical device.</p>"
        with replacing(path) as draft:
            draft.write_text("\n".join([top, notice, *self.blocks, ""]), "utf-8")


def _line(tag: str, cells: Iterable[Any]) -> str:
    texts = (
        f'<a href="./{quote(os.fsencode(cell.file))}">{_text(cell.text)}</a>'
        if isinstance(cell, Link)
        else _text(cell)
        for cell in cells
    )
    return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>\n"


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Yield a list that gets the block's warnings. They are also issued, after it."""
    caught: list[str] = []
    try:
        with collect_warnings() as collected:
            caught = collected.warnings
            yield caught
    finally:
        for message in caught:
            warn(message)


@contextmanager
def reporting(
    title: str,
    file: PathLike,
    function: str,
    arguments: Mapping[str, Any],
    earlier: Iterable[str] = (),
) -> Iterator[Page | None]:
    """Yield a page if ``arguments`` ask for a report, and write it after the block.

    It starts with the ``earlier`` warnings and the block's own, and ends with the call
    that repeats it.
    """
    if (path := arguments["report"]) is None:
        yield None
        return
    page = Page(f"{title}: {Path(file).name}")
    with noting_warnings() as caught:
        yield page
    body, page.blocks = page.blocks, []
    page.heading("Warnings")
    page.say(*[*earlier, *caught] or ["None."])
    page.blocks += body
    add_settings(page, describe_call(function, arguments))
    page.write(path)


def describe_call(function: str, arguments: Mapping[str, Any]) -> str:
    """Write out a workflow's call, with the arguments that shape its result."""
    lines = [f"    {k}={_source(v)}," for k, v in arguments.items() if k not in _INERT]
    return "\n".join([f"skeeg.workflows.{function}(", *lines, ")"])


def _source(value: Any) -> str:
    if is_path(value):
        return repr(str(value))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_source, value))}]"
    if hasattr(value, "shape") and value.shape:
        return f"...  # a {type(value).__name__} of shape {value.shape}"
    return repr(value.item() if hasattr(value, "item") else value)


def add_settings(page: Page, call: str) -> None:
    """Add the versions and the call that reproduce a page."""
    names = ["mne", "numba", "numpy", "scikit-learn", "scipy"]
    names += ["yasa"] * any(
        "YASA" in block for block in page.blocks if len(block) < 999
    )
    others = ", ".join(f"{name} {version(name)}" for name in names)
    page.heading("To reproduce this")
    page.say(f"skeeg {skeeg.__version__}, with {others}.")
    page.quote(call)
