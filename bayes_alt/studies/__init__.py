"""Monte Carlo studies, and the evaluation and optimisation of plans."""
