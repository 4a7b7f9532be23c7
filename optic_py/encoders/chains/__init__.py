"""The method `gadgets`: chains and trees of synthesized gadgets."""
