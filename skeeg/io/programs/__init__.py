"""Readers that turn scoring programs' exports into tables, one module per program."""
