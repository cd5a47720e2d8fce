"""Evaluate, size and optimise test plans by large-sample theory."""
