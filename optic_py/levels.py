"""The quality levels (q_p, q_c) of Ehlers and Palau Romero."""

from __future__ import annotations

from math import inf
from numbers import Real
from typing import NamedTuple

from optic_py.errors import InputError


class Levels(NamedTuple):
    """`pc` is stronger when lower, `cc` when higher. Each is a positive int or `inf`."""

    pc: float
    cc: float

    @staticmethod
    def of(pc: object = None, cc: object = None) -> Levels:
        """Validate the levels and fill in the defaults."""
        if pc is None:
            pc = 1 if cc is None else inf
        return Levels(_level("pc", pc), _level("cc", inf if cc is None else cc))

    def implies(self, other: Levels) -> bool:
        """Whether every encoding at these levels also has the `other` levels."""
        return self.pc == 1 or (self.pc <= other.pc and self.cc >= other.cc)

    def __str__(self) -> str:
        return f"({self.pc},{self.cc})"


def level_to_json(level: float) -> int | str:
    return "inf" if level == inf else int(level)


def _level(name: str, value: object) -> float:
    number = value
    if isinstance(value, str):
        text = value.strip().lower()
        if text in ("inf", "infinity", "∞"):
            return inf
        number = int(text) if text.isdecimal() and len(text) < 20 else None
    if isinstance(number, Real) and not isinstance(number, bool) and float(number) >= 1:
        if float(number) == inf:
            return inf
        if float(number).is_integer():
            return int(float(number))
    raise InputError(f"{name} must be a whole number from 1 up, or inf, not {value!r}")
