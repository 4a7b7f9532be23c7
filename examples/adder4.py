from optic_py import constraint


@constraint(a=4, b=4, s=5)
def adder4(a, b, s):
    return s == a + b
