"""The general route: all that a fit needs, derived from a log-survival formula."""
