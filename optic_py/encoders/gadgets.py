"""The method `gadgets`: a tree of blocks, each a chain of gadgets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

from optic_py.circuits.automaton import Automaton
from optic_py.cnf import Clause, placed
from optic_py.constraints.compile import BddTooLarge, compile_formula
from optic_py.constraints.constraint import Constraint
from optic_py.constraints.diagram import Diagram
from optic_py.constraints.netlist import Formula, Ref
from optic_py.encoders.chains import Chain, good_automata
from optic_py.encoders.cleanup import polished, tidied
from optic_py.encoders.job import Job
from optic_py.encoders.signals import MAX_VARIABLES, with_signals
from optic_py.errors import LimitError
from optic_py.levels import at_least, covers_auxiliary
from optic_py.structure import blocks
from optic_py.variables import Variables

# A formula of several blocks is also tried in one piece, if its BDD is this small.
_WHOLE_NODES = 2_000


def encode_gadgets(constraint: Constraint, job: Job) -> list[Clause]:
    """An encoding at a stronger strength serves too, so those are tried as well."""
    formula = constraint._formula(job.budget)
    groups = formula.netlist.tied_conjuncts(formula.root)
    scopes = [formula.netlist.variables(group) for group in groups]
    parts = [[ref for i in block for ref in groups[i]] for block in blocks(scopes)]
    words = constraint._variables.groups()
    plans: list[_Block | _Tree] = []
    if len(parts) < 2:
        plans.append(_Block(formula, constraint._diagram(job.budget), words, job))
    else:
        plans.append(_Tree(formula, parts, words))
        if sum(map(len, scopes)) < _WHOLE_NODES:
            with suppress(BddTooLarge):
                whole = compile_formula(formula, job.budget, words, _WHOLE_NODES)
                plans.append(_Block(formula, whole, words, job))
    results: list[list[Clause]] = []
    errors: list[LimitError] = []
    for strength, plan in product(at_least(job.strength), plans):
        try:
            results.append(plan.encode(job.at(strength)))
        except LimitError as error:
            errors.append(error.with_traceback(None))
    if not results:
        raise errors[0]
    return min(results, key=len)


class _Block:
    """One function, and the orders in which to cut it."""

    def __init__(
        self, formula: Formula, diagram: Diagram, words: Sequence[Sequence[int]], job: Job
    ) -> None:
        self._formula, self._root = formula, diagram.root
        self._width = len(diagram.support())
        self._automata: list[Automaton] = []
        if diagram.root > 1:
            self._automata = good_automata(formula, diagram, words, job.budget)

    def encode(self, job: Job) -> list[Clause]:
        results: list[list[Clause]] = [] if self._automata else [[] if self._root else [()]]
        for automaton in self._automata:
            if not (results and job.budget.expired):
                chain = Chain(automaton, job)
                chain.synthesize()
                results.append(polished(chain.clauses(job.fresh()), job.variables, job.budget))
        # Where no order gives a narrow chain, the user's own intermediate signals may do better.
        is_dear = min(map(len, results)) > 8 * self._width > 0
        if is_dear and self._width < MAX_VARIABLES - 1:
            own = replace(job, budget=job.budget.within(job.budget.remaining / 2))
            with suppress(LimitError):
                results.append(tidied(with_signals(self._formula, own), job.variables, job.budget))
        return min(results, key=len)


class _Tree:
    """Blocks that meet in single variables. Equal blocks are encoded once."""

    def __init__(
        self, formula: Formula, parts: list[list[Ref]], words: Sequence[Sequence[int]]
    ) -> None:
        self._formula, self._parts = formula, parts
        self._position = {v: i for word in words for i, v in enumerate(word)}
        self._blocks: dict[object, _Block] = {}

    def encode(self, job: Job) -> list[Clause]:
        formula, fresh = self._formula, job.fresh()
        uses = Counter(v for part in self._parts for v in formula.netlist.variables(part))
        private = {v for v in formula.hidden if uses[v] == 1}
        # A hidden variable that joins two blocks stays, as an auxiliary one.
        joints = {v: next(fresh) for v in sorted(formula.hidden) if uses[v] > 1}
        made: dict[object, list[Clause]] = {}
        clauses: list[Clause] = []
        for part in self._parts:
            job.budget.check()
            local, variables = formula.extract(part, private)
            strength = job.strength
            if any(uses[v] > 1 for v in variables):  # Its neighbours need its implied literals.
                strength = "pc" if covers_auxiliary(strength) else "gac"
            key = (tuple(local.netlist.gates), local.root, local.hidden)
            if (key, strength) not in made:
                made[key, strength] = self._block(key, local, variables, job.at(strength))
            clauses += placed(made[key, strength], [joints.get(v, v) for v in variables], fresh)
        return polished(clauses, job.variables, job.budget)

    def _block(self, key: object, local: Formula, variables: list[int], job: Job) -> list[Clause]:
        if not local.hidden and (clause := local.netlist.as_clause(local.root)) is not None:
            return [clause]
        job = replace(job, variables=Variables.numbered(range(1, len(variables) + 1)))
        if key not in self._blocks:
            words: list[list[int]] = []
            for number, variable in enumerate(variables, 1):
                starts_word = number == 1 or not self._position.get(variable)
                words += [[]] * starts_word
                words[-1].append(number)
            self._blocks[key] = _Block(local, compile_formula(local, job.budget, words), words, job)
        return self._blocks[key].encode(job)
