"""The method `mapping`: any netlist or CNF as a network of small gadgets."""
