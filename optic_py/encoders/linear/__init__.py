"""The method `linear`: cardinality constraints and weighted sums."""
