"""A model or a relation from a user's formula."""
