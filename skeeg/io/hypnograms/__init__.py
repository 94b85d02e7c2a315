"""Files of sleep stages."""
