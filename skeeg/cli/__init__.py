"""The ``skeeg`` command."""

from skeeg.cli._app import main

__all__ = ["main"]
