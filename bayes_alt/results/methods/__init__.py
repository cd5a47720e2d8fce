"""One class for each method of fitting. The public fits wrap them."""
