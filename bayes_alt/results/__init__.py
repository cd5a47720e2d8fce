"""What a fit says: quantities, intervals, checks, comparison and storage."""
