"""Private ground floor: the input gate, numba and threads, shared vocabularies."""
