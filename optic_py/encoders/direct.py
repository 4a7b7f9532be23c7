"""The method `direct`: no auxiliary variables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from optic_py.checking.strength import FlawFinder
from optic_py.cnf import Clause, in_order, localized, normalized, renamed
from optic_py.constraints.constraint import Constraint
from optic_py.constraints.diagram import Diagram
from optic_py.encoders.job import Job, TooManyClauses
from optic_py.errors import LimitError
from optic_py.levels import levels_for, propagates
from optic_py.propagation import Propagator, without_absorbed
from optic_py.structure import blocks
from optic_py.synthesis.run import Goal, Synthesizer

# Up to this many variables synthesis comes first. Up to the next it may improve on a completion.
_SYNTHESIS_FIRST = 16
_SYNTHESIS_AFTER = 25
_MAX_PATHS = 20_000
# The search for a smaller result is short if another method has set a size to beat.
_WORK, _RIVAL_WORK = 3_000_000_000, 300_000_000
_RIVAL_EFFORT = 2_000_000


def encode_direct(constraint: Constraint, job: Job) -> list[Clause]:
    formula = constraint._formula(job.budget)
    width = len(set(formula.netlist.variables([formula.root])) - formula.hidden)
    if width <= _SYNTHESIS_FIRST:
        return _synthesized(constraint, job)
    clauses = None if formula.hidden else formula.clauses()
    if clauses is None:
        clauses = _clauses_of_paths(constraint._diagram(job.budget))
    attempts: list[Callable[[Job], list[Clause]]] = []
    if clauses is not None and len(clauses) <= 4 * job.ceiling:
        # A PC formula that is irredundant is near the smallest; a URC one can be far from it.
        given = normalized(clauses)
        attempts.append(lambda own: _completed(given, own.at("pc")))
        if not propagates(job.strength):
            attempts.append(lambda own: _completed(given, own))
    if width <= _SYNTHESIS_AFTER and job.to_beat is None:
        attempts.append(lambda own: _synthesized(constraint, own))
    best: list[Clause] | None = None
    failure = LimitError(f"{width} variables are too many to do without auxiliary ones")
    for place, attempt in enumerate(attempts):
        budget = job.budget.within(job.budget.remaining / (len(attempts) - place))
        try:
            found = attempt(replace(job, budget=budget, to_beat=len(best) if best else job.to_beat))
            best = found if best is None or len(found) < len(best) else best
        except LimitError as error:
            failure = error
    if best is None:
        raise failure
    return best


def _synthesized(constraint: Constraint, job: Job) -> list[Clause]:
    synthesizer = Synthesizer(constraint._diagram(job.budget), job.budget)
    goal, work = Goal(levels_for(job.strength)), _WORK if job.to_beat is None else _RIVAL_WORK
    return list(synthesizer.gadget(goal, lambda s: s.run(work), 0, job.budget).clauses)


def _clauses_of_paths(diagram: Diagram) -> list[Clause] | None:
    """A clause against each path to false, if those are few."""
    paths = list(islice(diagram.paths(to=0), _MAX_PATHS + 1))
    return None if len(paths) > _MAX_PATHS else [tuple(-x for x in path) for path in paths]


def _completed(clauses: list[Clause], job: Job) -> list[Clause]:
    """Blocks that are PC are PC together, so for PC each is completed apart."""
    job.budget.enter("adding the implicates that witnesses call for")
    groups = blocks([map(abs, c) for c in clauses]) if propagates(job.strength) else None
    result: list[Clause] = []
    for part in [[clauses[i] for i in group] for group in groups] if groups else [clauses]:
        local, variables = localized(part)
        done = _completed_block(list(local), len(variables), job) if len(part) > 1 else local
        result += renamed(done, dict(enumerate(variables, 1)))
    return in_order(without_absorbed(normalized(result), job.budget))


def _completed_block(clauses: list[Clause], variables: int, job: Job) -> list[Clause]:
    finder = FlawFinder(clauses, range(1, variables + 1), propagates(job.strength), job.budget)
    primes: list[Clause] = []
    known = Propagator()
    for clause in sorted(clauses, key=len):
        if not known.absorbs(clause):
            primes.append(finder.prime_within(clause))
            known.add(primes[-1])
            finder.strengthen(primes[-1])
    checked = len(primes)
    while implicate := finder.find():
        refuted = [*implicate.assignment, *([implicate.probe] if implicate.probe else [])]
        primes.append(finder.prime_within(tuple(-literal for literal in refuted)))
        finder.strengthen(primes[-1])
        if job.to_beat is not None and finder.effort > _RIVAL_EFFORT:
            raise TooManyClauses(len(primes))
        if len(primes) > max(2 * job.ceiling, 1.5 * checked):
            primes = without_absorbed(primes, job.budget)
            if (checked := len(primes)) > 2 * job.ceiling:
                raise TooManyClauses(checked)
    return primes
