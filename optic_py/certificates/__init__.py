"""Proofs of a lower bound that need no trust in a solver: finding them, and checking them."""
