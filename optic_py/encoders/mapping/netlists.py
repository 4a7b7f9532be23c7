"""A netlist as a network of gadgets: first its adders and tables, then cuts for the rest."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from math import inf

from optic_py.budget import Budget
from optic_py.constraints.lowering import Lowering
from optic_py.constraints.netlist import Formula, Netlist
from optic_py.encoders.mapping import groups
from optic_py.encoders.mapping.cells import Cells
from optic_py.encoders.mapping.covering import Covering
from optic_py.encoders.mapping.demands import Demands
from optic_py.encoders.mapping.groups import Group
from optic_py.encoders.mapping.library import Library
from optic_py.encoders.mapping.network import Network
from optic_py.encoders.mapping.windows import Windows
from optic_py.encoders.request import Request
from optic_py.errors import OutOfTime

# Up to so many gates: the leaves of a cut, the cuts of a gate, and the rounds. Each row takes
# about ten seconds at its largest size.
_EFFORTS = ((3_000, 8, 12, 3), (25_000, 8, 8, 2), (80_000, 6, 5, 1), (inf, 4, 4, 1))
# A cut that must propagate is priced by synthesis, and a wider one is hardly ever worth its price.
_PROPAGATING_LEAVES = 4
# The widest table that is one gadget, in inputs and outputs: an S-box of DES or of Ascon.
_WHOLE_TABLE = 10


def in_gates(formula: Formula, budget: Budget) -> tuple[Formula, list[Group]]:
    """Plain gates, and among them the tables that should stay whole."""
    if not formula.netlist.has_words:
        return formula, []
    lowering = Lowering(formula.netlist, budget, shares=True)
    (root,) = lowering.refs([formula.root])
    tables = groups.tables(lowering.target, budget.watched(lowering.lookups, 10))
    return Formula(lowering.target, root, formula.hidden), tables


def map_gates(
    formula: Formula,
    tables: list[Group],
    network: Network,
    library: Library,
    fresh: Iterator[int],
    request: Request,
) -> None:
    """Fill the network. Gates that are not reached in half of the time get a cell each."""
    net, demands = formula.netlist, Demands.of(formula)
    if demands is None:
        network.fix([()])
        return
    budget = request.budget
    choosing, adders = budget.within(budget.remaining / 2), []
    budget.progress.phase = "choosing cuts"
    with suppress(OutOfTime):
        adders = groups.adders(net, _gates_in_use(net, demands, tables), choosing)
    pinned = {gate: cut for group in (*adders, *tables) for gate, cut in group.items()}
    covering = Covering(net, demands, pinned, library.price)
    with suppress(OutOfTime):
        _search(covering, library, request.effort.cut_rounds, choosing)
    budget.progress.phase = "synthesizing gadgets"
    cells = Cells(net, demands, covering.choice(), library)
    cells.fill(network, fresh, budget.overtime())
    windows = Windows(network, library)
    with suppress(OutOfTime):
        for group in (*tables, *adders):
            budget.check()
            members = [cells.number_of.pop(gate) for gate in group if gate in cells.number_of]
            if len(members) > 1:
                windows.join(members, _WHOLE_TABLE, budget)


def _gates_in_use(net: Netlist, demands: Demands, tables: list[Group]) -> list[int]:
    """But for those of tables."""
    whole = {gate: cut.leaves for group in tables for gate, cut in group.items()}
    sides, _ = demands.uses(net, whole)
    return [gate for gate, own in enumerate(sides) if own and gate not in whole]


def _search(covering: Covering, library: Library, most_rounds: int, budget: Budget) -> None:
    _, leaves, cuts, rounds = next(row for row in _EFFORTS if len(covering.gates) <= row[0])
    if library.levels.pc < inf:
        leaves = min(leaves, _PROPAGATING_LEAVES)
    for _ in range(min(rounds, most_rounds)):
        covering.enumerate(leaves, cuts, budget)
        covering.improve(budget)
        covering.improve(budget)
        covering.learn_shares()
