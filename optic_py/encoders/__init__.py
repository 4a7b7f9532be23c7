"""From a circuit or a wide constraint to a CNF with auxiliary variables."""
