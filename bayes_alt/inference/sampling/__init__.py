"""NUTS, for any posterior."""
