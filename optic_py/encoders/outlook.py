"""Whether a constraint's BDD is hopeless, told in seconds by how the first nodes grow."""

from __future__ import annotations

from collections.abc import Sequence
from math import log

from optic_py import limits
from optic_py.budget import Budget
from optic_py.constraints.compile import for_diagrams, reach
from optic_py.constraints.netlist import Formula, Netlist, Ref
from optic_py.constraints.orders import candidate_orders
from optic_py.structure import blocks

# Two small limits on nodes. Each costs a tenth of a second or so for an order.
_LOW, _HIGH = 10_000, 30_000
# The share of its steps that the building must be on course for, at the limit on nodes.
_ON_COURSE = 0.8
# On so few variables the methods are left to find out for themselves.
_NARROW = 25


def is_hopeless(formula: Formula, words: Sequence[Sequence[int]], budget: Budget) -> bool:
    """Whether its largest piece would outgrow the limit in every order.

    The nodes are taken to grow as a power of the steps. That flatters a multiplier or a cipher,
    whose nodes grow exponentially, and still they fall far short.
    """
    budget.enter("estimating the size of the BDD")
    formula = for_diagrams(_largest_piece(formula), budget)
    rungs = log(limits.BDD_NODES / _HIGH, _HIGH / _LOW)
    for order in candidate_orders(formula, words):
        if len(order) <= _NARROW:
            return False
        if len(order) > limits.BDD_VARIABLES:
            break
        low = reach(formula, order, _LOW, budget)
        if low * limits.BDD_NODES / _LOW < _ON_COURSE:
            continue  # Not even if the nodes grew in step.
        high = reach(formula, order, _HIGH, budget) if low < 1 else 1
        if high * max(1, high / low) ** rungs >= _ON_COURSE:
            return False
    return True


def _largest_piece(formula: Formula) -> Formula:
    """The methods take the terms of a disjunction apart, and the blocks of a conjunction."""
    net = formula.netlist
    term = _largest(net, [[ref ^ 1] for ref in net.conjuncts(formula.root ^ 1)])
    groups = net.tied_conjuncts(net.all_of(term))
    if len(groups) > 1:
        found = blocks([net.variables(group) for group in groups])
        groups = [[ref for index in block for ref in groups[index]] for block in found]
    return Formula(net, net.all_of(_largest(net, groups)), formula.hidden)


def _largest(net: Netlist, parts: list[list[Ref]]) -> list[Ref]:
    """The one with the most gates that no earlier part has, which takes one walk to find."""
    seen: set[int] = set()

    def size(part: list[Ref]) -> int:
        seen.update(cone := net.cone(part, seen))
        return len(cone)

    return max(parts, key=size, default=[]) if len(parts) != 1 else parts[0]
