"""The rows' log-likelihood and its derivatives, compiled from one graph."""
