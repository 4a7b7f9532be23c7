"""PRESENT's S-box and the support of its difference table: `optic table examples/sbox.py`."""

from optic_py import constraint

SBOX = [0xC, 0x5, 0x6, 0xB, 0x9, 0x0, 0xA, 0xD, 0x3, 0xE, 0xF, 0x8, 0x4, 0x7, 0x1, 0x2]


@constraint(x=4, y=4)
def sbox(x, y):
    return y == SBOX[x]


@constraint(dx=4, dy=4)
def difference(dx, dy):
    return any(SBOX[x] ^ SBOX[x ^ dx] == dy for x in range(16))
