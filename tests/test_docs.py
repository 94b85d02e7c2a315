"""The Python in the README and the docs runs, each page from top to bottom."""

import re

import pytest

from helpers import PAGES, ROOT, run_python


def blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", list(filter(blocks, PAGES)), ids=lambda page: page.name
)
@pytest.mark.slow
def test_code_runs(page):
    exec(compile("\n".join(blocks(page)), page.name, "exec"), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_scripts_table_is_missing(page):
    assert re.findall(r"<!-- table: (\w+) -->\n(?!\n\|)", page.read_text("utf-8")) == []


def test_the_headlines_are_those_of_the_benchmarks():
    code = """
import headlines
from _tables import as_markdown, _find
print([make.__name__ for make in headlines.TABLES
       if as_markdown(make()) != _find(make.__name__)[2]])
"""
    stale = run_python(code, cwd=ROOT / "benchmarks")
    assert stale == "[]", "Run benchmarks/headlines.py."
