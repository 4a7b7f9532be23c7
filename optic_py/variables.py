"""The names and numbers of a constraint's variables."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

Value = int | str

_BIT_NAME = re.compile(r"(.+)\[(0|[1-9][0-9]{0,8})\]", re.DOTALL)


@dataclass(frozen=True)
class Variables:
    """`names[i]` names variable i + 1. `inputs` are the numbers that the constraint is over.

    The two differ for a CNF with hidden variables, whose visible ones keep their numbers.
    """

    names: tuple[str, ...]
    inputs: tuple[int, ...]
    domains: Mapping[str, Mapping[Value, int]] = field(default_factory=dict)
    """For each finite-domain variable, the Boolean variable of each of its values."""

    @staticmethod
    def named(names: Iterable[str]) -> Variables:
        listed = tuple(names)
        return Variables(listed, tuple(range(1, len(listed) + 1)))

    @staticmethod
    def numbered(inputs: Iterable[int], names: Mapping[int, str] | None = None) -> Variables:
        numbers = tuple(sorted(set(inputs)))
        known = names or {}
        top = max(numbers, default=0)
        return Variables(tuple(known.get(v, f"x{v}") for v in range(1, top + 1)), numbers)

    @staticmethod
    def of_words(widths: Mapping[str, int]) -> Variables:
        """Words in order, least significant bit first."""
        return Variables.named(f"{word}[{i}]" for word, n in widths.items() for i in range(n))

    @staticmethod
    def of_domains(values: Mapping[str, Sequence[Value]]) -> Variables:
        """The direct encoding: a variable `x=3` for each value of each variable."""
        names = tuple(f"{name}={value}" for name, own in values.items() for value in own)
        numbers = iter(range(1, len(names) + 1))
        domains = {name: {value: next(numbers) for value in own} for name, own in values.items()}
        return Variables(names, tuple(range(1, len(names) + 1)), domains)

    @property
    def top(self) -> int:
        return len(self.names)

    def name(self, variable: int) -> str:
        return self.names[variable - 1] if variable <= self.top else f"aux{variable}"

    def words(self) -> dict[str, tuple[int, ...]]:
        """The inputs in groups: `a[0]`, `a[1]`, ... form a word, and so do a variable's values."""
        owner = {v: name for name, values in self.domains.items() for v in values.values()}
        taken = set(self.names)
        bits: dict[str, list[tuple[int, int]]] = {}
        for variable in self.inputs:
            name = self.name(variable)
            match = _BIT_NAME.fullmatch(name)
            if variable in owner:
                bits.setdefault(owner[variable], []).append((variable, variable))
            elif match and match[1] not in taken:
                bits.setdefault(match[1], []).append((int(match[2]), variable))
            else:
                bits.setdefault(name, []).append((0, variable))
        return {word: tuple(v for _, v in sorted(found)) for word, found in bits.items()}

    def groups(self) -> list[tuple[int, ...]]:
        return list(self.words().values())

    def describe(self, literals: Sequence[int]) -> str:
        return ", ".join(f"{self.name(abs(lit))}={int(lit > 0)}" for lit in literals)
