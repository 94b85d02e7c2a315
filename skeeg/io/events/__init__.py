"""Files of events, and MNE's annotations."""
