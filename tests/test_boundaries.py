"""What the packages may know of each other, and how their messages name arguments."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import pytest

import skeeg

ROOT = Path(skeeg.__file__).parent
# NamedTuple's methods are public, despite their names.
PUBLIC = {"_asdict", "_fields", "_make", "_replace"}


@pytest.fixture(scope="module")
def trees():
    return {
        path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8"))
        for path in ROOT.rglob("*.py")
    }


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in PUBLIC


def defined_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            yield getattr(node, "attr", None) or getattr(node, "id", "")


def used_names(tree):
    """Yield what is taken from other objects. A class may use what it inherits."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            if ast.unparse(node.value) not in ("self", "cls", "super()"):
                yield node.attr
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names if node.module != "skeeg")
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("attr"):
            yield from (a.value for a in node.args[1:2] if isinstance(a, ast.Constant))


def trespasses(trees):
    """List the underscored names that a package uses, and only others define."""
    owners = defaultdict(set)
    for path, tree in trees.items():
        for name in filter(is_private, defined_names(tree)):
            owners[name].add(path.split("/")[0])
    return sorted(
        {
            f"{path}: {name}"
            for path, tree in trees.items()
            for name in used_names(tree)
            if name in owners and path.split("/")[0] not in owners[name]
        }
    )


def test_no_package_touches_anothers_underscored_names(trees):
    assert trespasses(trees) == []


@pytest.mark.parametrize("line", ["stager._stage(night)", "getattr(s, '_stage')"])
def test_that_check_sees_a_trespass(trees, line):
    assert "cli/new.py: _stage" in trespasses(trees | {"cli/new.py": ast.parse(line)})


def test_an_error_that_names_an_argument_is_a_message(trees):
    """Otherwise a command would print `seizure_end` where it means --seizure-end."""
    plain = []
    for path, tree in trees.items():
        for node in ast.walk(tree) if path.startswith("workflows") else ():
            if isinstance(node, ast.Call) and re.search(
                "Error$|^warn$", ast.unparse(node.func)
            ):
                texts = (
                    a
                    for a in node.args
                    if isinstance(a, ast.Constant | ast.JoinedStr | ast.BinOp)
                )
                plain += [f"{path}:{a.lineno}" for a in texts if "`" in ast.unparse(a)]
    assert plain == []


def test_the_commands_use_no_regular_expressions(trees):
    imported = {
        alias.name
        for path, tree in trees.items()
        for node in ast.walk(tree)
        if path.startswith("cli") and isinstance(node, ast.Import)
        for alias in node.names
    }
    assert "sys" in imported
    assert "re" not in imported
