from optic_py import Csp

chain = Csp(
    {"x": range(3), "y": range(3), "z": ["red", "grün"]},
    {("x", "y"): [(0, 1), (0, 2), (1, 2)], ("y", "z"): [(1, "red"), (2, "grün")]},
    hidden=["y"],
)
