"""Generic parsing of text into cells, and of cells into numbers and times."""
