"""Life distributions, and the map between time and probability."""
