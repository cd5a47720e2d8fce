"""Find the maximum of any likelihood, or say why there is none."""
