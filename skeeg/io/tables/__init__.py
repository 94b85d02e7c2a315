"""Text as cells, and cells as numbers and times. It knows no EEG."""
