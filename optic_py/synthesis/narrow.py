"""Constraints that fit a truth table: they need no BDD package, and are searched once a process."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Sequence
from threading import Lock

from optic_py.budget import Budget
from optic_py.cnf import Clause, in_order, normalized, renamed, variables_of
from optic_py.constraints.diagram import Diagram
from optic_py.constraints.netlist import EXISTS
from optic_py.constraints.subject import Subject
from optic_py.errors import InternalError
from optic_py.levels import Levels
from optic_py.synthesis.canonical import TruthTable, placements, rearranged
from optic_py.synthesis.goal import UNVERIFIED, Gadget, Goal
from optic_py.synthesis.run import SOLVERS, Synthesizer
from optic_py.synthesis.small import MOST_VARIABLES, as_array, as_int, small_gadget
from optic_py.valuations.tiny import table_of, variable_tables

NARROW_VARIABLES = 15
"""Up to here tables of partial valuations are quicker than BDDs, whatever the function."""

# Past this many gates, their truth tables would take over 200 MB.
_MOST_GATES = 50_000
# Up to this many bits, running a function on every input is quicker than tracing it.
_EVALUATED_BITS = 7
_REMEMBERED = 256

_proved: OrderedDict[tuple[bytes, Levels, int], Gadget] = OrderedDict()
_lock = Lock()


def narrow_gadget(constraint: Subject, levels: Levels, seed: int, budget: Budget) -> Gadget | None:
    """The default synthesis, or None if the constraint is too wide to have it here."""
    if (found := _truth_table(constraint, budget)) is None:
        return None
    table, variables = found
    gadget = None
    if len(variables) <= MOST_VARIABLES:
        gadget = small_gadget(as_int(table), len(variables), levels)
    if gadget is None or not gadget.optimal:
        gadget = _by_canonical_form(table, levels, seed, budget)
    return _over(variables, gadget)


def small_for(function: Diagram, goal: Goal, kept: Sequence[Clause]) -> Gadget | None:
    """A `small_gadget` over the function's own variables, if they are few enough."""
    variables = sorted({*function.support(), *variables_of(kept)})
    if len(variables) > MOST_VARIABLES:
        return None
    local = {sign * v: sign * i for i, v in enumerate(variables, 1) for sign in (1, -1)}
    targets = tuple(local[literal] for literal in goal.targets if literal in local)
    table, given = table_of(function, variables), tuple(renamed(kept, local))
    return _over(variables, small_gadget(table, len(variables), goal.levels, targets, given))


def _over(variables: list[int], gadget: Gadget) -> Gadget:
    return Gadget(renamed(gadget.clauses, dict(enumerate(variables, 1))), gadget.lower_bound)


def _truth_table(constraint: Subject, budget: Budget) -> tuple[TruthTable, list[int]] | None:
    evaluated = getattr(constraint.definition, "evaluated", None)
    is_short = evaluated and 0 < len(constraint.variables.inputs) <= _EVALUATED_BITS
    reading = evaluated(budget) if evaluated and is_short else constraint.read(budget)
    if isinstance(reading, Diagram):
        if len(variables := sorted(reading.support())) > NARROW_VARIABLES:
            return None
        return as_array(table_of(reading, variables), len(variables)), variables
    if len(variables := sorted(reading.netlist.variables([reading.root]))) > NARROW_VARIABLES:
        return None
    formula = constraint.formula(budget)
    gates = formula.netlist.gates
    if formula.hidden or len(gates) > _MOST_GATES or any(gate[0] == EXISTS for gate in gates):
        return None
    size = len(variables)
    columns = dict(zip(variables, variable_tables(size), strict=True))
    (table,) = formula.netlist.simulate([formula.root], columns)
    return as_array(table & (1 << 2**size) - 1, size), variables


def _by_canonical_form(table: TruthTable, levels: Levels, seed: int, budget: Budget) -> Gadget:
    """The form is searched even the first time, so that no result depends on an earlier one."""
    placement = placements(table)[0].tolist()
    form = rearranged(table, placement)
    key = form.tobytes(), levels, seed
    if (gadget := _proved.get(key)) is None:
        function = Diagram.of_truth_table(form, range(len(placement), 0, -1))
        gadget = Synthesizer(function, budget).gadget(Goal(levels), SOLVERS["auto"], seed, budget)
        if gadget.optimal and not budget.expired:
            with _lock:
                _proved[key] = gadget
                if len(_proved) > _REMEMBERED:
                    _proved.popitem(last=False)
    clauses = renamed(gadget.clauses, dict(enumerate(placement, 1)))
    _require_same_models(clauses, table)
    return Gadget(in_order(normalized(clauses)), gadget.lower_bound)


def _require_same_models(clauses: list[Clause], table: TruthTable) -> None:
    """The clauses were verified before they were renamed, and renaming keeps their levels."""
    columns = variable_tables(len(table).bit_length() - 1)
    everything = models = (1 << len(table)) - 1
    for clause in clauses:
        falsifying = everything
        for literal in clause:
            falsifying &= ~columns[literal - 1] if literal > 0 else columns[-literal - 1]
        models &= ~falsifying
    if models != as_int(table):
        raise InternalError(UNVERIFIED)
