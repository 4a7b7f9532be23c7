"""A Boolean function with named variables: its netlist, its BDD, and `@constraint`."""
