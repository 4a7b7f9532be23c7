"""Minimum hitting set: the fewest columns that hit every row. It knows nothing of clauses."""
