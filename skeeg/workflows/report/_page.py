"""One HTML page that holds its own figures, runs no script and fetches nothing.

It does not use ``mne.Report``, which would treat users' text as HTML.
"""

import base64
import io
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from importlib.metadata import version
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote

import pandas as pd

import skeeg
from skeeg._core import PathLike, import_extra, replacing
from skeeg.workflows._summary import Hint

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LIBRARIES = "mne", "numba", "numpy", "scikit-learn", "scipy"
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


def _text(value: object) -> str:
    shown = (c if c.isprintable() or c == "\n" else "?" for c in str(value))
    return escape("".join(shown))


class Page:
    """Collects blocks in order. All input is HTML-escaped."""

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
    def figure(self, caption: str, height: float) -> Iterator["Axes"]:
        """Yield axes, and add their figure."""
        figures = import_extra("matplotlib.figure", "plot")
        figure, image = figures.Figure((10, height), layout="constrained"), io.BytesIO()
        with warnings.catch_warnings():
            # The page's text shows the letters that the figure's font lacks.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            yield figure.add_subplot()
            figure.savefig(image, format="png", dpi=100)
        data = base64.b64encode(image.getvalue()).decode()
        self.blocks.append(
            f"<figure><figcaption>{_text(caption)}</figcaption>"
            f'<img alt="{_text(caption)}" src="data:image/png;base64,{data}"></figure>'
        )

    def write(
        self,
        path: PathLike,
        warned: Sequence[str] | None,
        call: str,
        libraries: Sequence[str],
    ) -> None:
        """Write the page, with any warnings first and how to reproduce it last."""
        page = Page(self.title)
        page.say("skeeg is research software, not a medical device.")
        if warned is not None:
            page.heading("Warnings")
            page.say(*warned or ["None."])
        page.blocks += self.blocks
        versions = (f"{name} {version(name)}" for name in (*_LIBRARIES, *libraries))
        page.heading("To reproduce this")
        page.say(f"skeeg {skeeg.__version__}, with {', '.join(versions)}.")
        page.quote(call)
        title = _text(self.title)
        top = f"{_HEAD}<title>{title}</title>\n<h1>{title}</h1>"
        with replacing(path) as draft:
            draft.write_text("\n".join([top, *page.blocks, ""]), "utf-8")


def _line(tag: str, cells: Iterable[object]) -> str:
    texts = (
        f'<a href="./{quote(os.fsencode(cell.file))}">{_text(cell.text)}</a>'
        if isinstance(cell, Link)
        else _text(cell)
        for cell in cells
    )
    return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>\n"
