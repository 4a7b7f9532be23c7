"""A constraint as a netlist and as a BDD, and the variable orders between them."""
