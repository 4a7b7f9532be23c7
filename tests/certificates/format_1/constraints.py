"""The constraints of the certificates in this folder, which must verify for ever."""

from optic_py import constraint

equal = constraint(x=3)(lambda x: (x == 0) | (x == 7))
adder = constraint(a=2, b=2, s=3)(lambda a, b, s: s == a + b)
