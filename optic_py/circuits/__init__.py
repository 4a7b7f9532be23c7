"""DNNFs, BDMCs and constraint trees as data, and the passes over them. None recurses."""
