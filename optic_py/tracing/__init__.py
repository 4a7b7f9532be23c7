"""From a Python function to a netlist."""
