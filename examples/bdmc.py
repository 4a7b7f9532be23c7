"""A BDMC with gadget leaves: variable 1 selects addition or multiplication of two 2-bit words."""

from optic_py import And, Leaf, Or, constraint


@constraint(a=2, b=2, r=4)
def add(a, b, r):
    return r == a + b


@constraint(a=2, b=2, r=4)
def multiply(a, b, r):
    return r == a * b


WORDS = {"a": [2, 3], "b": [4, 5], "r": [6, 7, 8, 9]}

alu = Or(And(1, Leaf(add, **WORDS)), And(-1, Leaf(multiply, **WORDS)))
