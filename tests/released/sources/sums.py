from optic_py import constraint

adder = constraint(a=2, b=2, s=3)(lambda a, b, s: s == a + b)
product = constraint(a=4, b=4, s=5)(lambda a, b, s: s == a * b % 32)
