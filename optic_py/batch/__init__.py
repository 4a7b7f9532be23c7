"""Tables of sizes over many constraints and levels: their workers, their store, their plots."""
