"""Where to look for the maximum, and why there may be none."""
