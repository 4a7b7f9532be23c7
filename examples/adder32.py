from optic_py import constraint


@constraint(a=32, b=32, s=33)
def adder32(a, b, s):
    return s == a + b
