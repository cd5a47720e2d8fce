"""The warnings and checks that only a regression has."""
