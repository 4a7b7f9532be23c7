"""Gates that belong in one gadget: the two outputs of a full adder, and the bits of a table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice

from optic_py.budget import Budget
from optic_py.constraints.netlist import Netlist, Ref
from optic_py.encoders.mapping import cuts, truth
from optic_py.encoders.mapping.cuts import Cut, Offers

_PARITIES = (0x96, 0x69)
_MAJORITIES = (0xE8, 0xD4, 0xB2, 0x8E, 0x17, 0x2B, 0x4D, 0x71)
# Few gates have more cuts of three leaves than this.
_NARROW_CUTS = 12
# A gate of a table is a multiplexer.
_CLAUSES_A_GATE = 4


Group = dict[int, Cut]
"""Gates, each with the cut that it is to keep."""


def tables(net: Netlist, lookups: Iterable[tuple[Sequence[Ref], Sequence[Ref]]]) -> list[Group]:
    """Of each lookup's index and result, the bits that are smaller whole than as gates."""
    groups = []
    for index, result in lookups:
        leaves = sorted({ref >> 1 for ref in index} - {0})
        own = {}
        for gate in sorted({ref >> 1 for ref in result} - {0, *leaves}):
            cut, gates = cuts.on_leaves(net, gate, leaves)
            size = len(cut.leaves)
            whole = truth.cubes(cut.table, size) + truth.cubes(cut.table ^ truth.ones(size), size)
            if whole <= _CLAUSES_A_GATE * gates:
                own[gate] = cut
        groups.append(own)
    return groups


def adders(net: Netlist, gates: Iterable[int], budget: Budget) -> list[Group]:
    """Among rising gates, a parity and a majority of the same three, however they are built."""
    offers: dict[int, Offers] = {}
    sums: dict[tuple[int, ...], tuple[int, Cut]] = {}
    carries: dict[tuple[int, ...], tuple[int, Cut]] = {}
    for index in budget.watched(gates, 1000):
        gate = net.gates[index]
        own = cuts.itself(index)
        if gate[2]:
            below = [offers.get(ref >> 1) or cuts.itself(ref >> 1) for ref in gate[2]]
            for union, parts in islice(cuts.unions(below, 3).items(), _NARROW_CUTS):
                cut = cuts.joined(gate, union, parts)
                own[frozenset(cut.leaves)] = cut
                if cut.table in _PARITIES:
                    sums.setdefault(cut.leaves, (index, cut))
                elif cut.table in _MAJORITIES:
                    carries.setdefault(cut.leaves, (index, cut))
        offers[index] = own
    return [dict([sums[leaves], carries[leaves]]) for leaves in sums if leaves in carries]
