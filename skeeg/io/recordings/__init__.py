"""Files of signals, as mne Raws."""
