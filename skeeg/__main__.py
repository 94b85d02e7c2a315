"""``python -m skeeg`` is the ``skeeg`` command."""

from skeeg.cli import main

if __name__ == "__main__":
    main()
