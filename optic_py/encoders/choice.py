"""The choice among the methods of `encode`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from math import inf

from optic_py.budget import Budget
from optic_py.circuits.circuit import Circuit
from optic_py.circuits.extraction import given_circuit
from optic_py.circuits.trees import CspDefinition
from optic_py.cnf import Clause
from optic_py.constraints.subject import Subject
from optic_py.encoders.chains.blocks import encode_gadgets
from optic_py.encoders.compiled.methods import encode_bdmc, encode_dnnf
from optic_py.encoders.direct import encode_direct
from optic_py.encoders.effort import Effort
from optic_py.encoders.linear.method import encode_linear, is_mostly_sums
from optic_py.encoders.mapping.method import encode_mapping
from optic_py.encoders.qhorn import encode_q_horn
from optic_py.encoders.refusal import refusal
from optic_py.encoders.request import NotApplicable, Options, Request, TooManyClauses
from optic_py.encoders.verification import verify
from optic_py.encoding import Encoding
from optic_py.errors import InputError, LimitError, OutOfMemory

Method = Callable[[Subject, Request], list[Clause]]
Results = dict[str, list[Clause]]


def _gac_for_local(method: Method) -> Method:
    """A method that knows nothing of results gives them by propagating every input."""

    def run(constraint: Subject, request: Request) -> list[Clause]:
        return method(constraint, request.at("gac") if request.strength == "local" else request)

    return run


_METHODS: dict[str, Method] = {
    "gadgets": _gac_for_local(encode_gadgets),
    "bdmc": _gac_for_local(encode_bdmc),
    "dnnf": _gac_for_local(encode_dnnf),
    "qhorn": _gac_for_local(encode_q_horn),
    "direct": _gac_for_local(encode_direct),
    "mapping": encode_mapping,
    "linear": encode_linear,
}

# In `auto`, a circuit is also tried as a plain constraint if its encoding is this small.
_SMALL_CIRCUIT = 3_000
# At `local`, a CNF without auxiliary variables seldom wins on more variables than this.
_NARROW = 12
# A result this many times the size of a `local` one earns a remark, which may take this long.
_FAR, _QUICK_SECONDS = 10, 3
# No `local` encoding worth a remark has fewer clauses than this, or than inputs.
_FEW = 10


def run_encode(constraint: Subject, options: Options, budget: Budget) -> Encoding:
    request = Request(constraint.variables, options, budget)
    results: Results = {}
    failures: dict[str, Exception] = {}
    for name, own in _attempts(constraint, request, results):
        try:
            clauses = _METHODS[name](constraint, own)
            if len(clauses) > options.max_clauses:
                raise TooManyClauses(len(clauses))
            results[name] = clauses
        except NotApplicable as reason:
            if options.method != "auto":
                raise InputError(f"{constraint.place}: {name} does not apply: {reason}") from None
        except MemoryError:
            failures[name] = OutOfMemory(f"out of memory while {budget.progress.phase}")
        except LimitError as error:
            failures[name] = error.with_traceback(None)
        budget.progress.best = _fewest(results)
    if not results:
        raise refusal(constraint, request, list(failures.values()))
    budget.progress.saving = True
    # On a tie, the fewest auxiliary variables.
    best = min(results, key=lambda name: (len(results[name]), name != "direct"))
    verify(results[best], constraint, options.strength, budget)
    return Encoding(
        constraint.name,
        list(map(list, results[best])),
        constraint.variables,
        strength=options.strength,
        method=best,
        sizes={name: len(clauses) for name, clauses in results.items()} | dict.fromkeys(failures),
        interrupted=budget.interrupted,
    )


def far_smaller(constraint: Subject, encoding: Encoding, budget: Budget) -> int | None:
    """The size of a quick `local` encoding, if that is under a tenth of this stronger one."""
    size = len(encoding.clauses)
    if encoding.strength == "local" or size < _FAR * max(_FEW, len(encoding.inputs)):
        return None
    effort = Effort(cut_rounds=1, window_variables=(), polished_clauses=0)
    quick = budget.within(min(_QUICK_SECONDS, budget.remaining / 2))
    with suppress(LimitError, MemoryError):
        quick.check()
        request = Request(constraint.variables, Options("local", effort=effort), quick)
        method = encode_linear if is_mostly_sums(constraint, request) else encode_mapping
        if _FAR * (local := len(method(constraint, request))) < size:
            return local
    return None


def _fewest(results: Results) -> int | None:
    return min(map(len, results.values()), default=None)


def _attempts(
    constraint: Subject, request: Request, results: Results
) -> Iterator[tuple[str, Request]]:
    """The methods to try. Once one has a result, the others get less time and must beat it."""
    if request.options.method != "auto":
        yield request.options.method, request
        return
    plan = _local_plan if request.strength == "local" else _strong_plan
    if request.strength == "local":
        request = replace(request, options=replace(request.options, effort=request.effort.local()))
    is_sums = is_mostly_sums(constraint, request)
    others = () if is_sums else plan(constraint, request, results)
    for name, share in chain([("linear", 1 if is_sums else 1 / 2)], others):
        budget = request.budget.within(request.budget.remaining * share)
        yield name, replace(request, budget=budget, to_beat=_fewest(results))
        if request.budget.expired or _fewest(results) in (0, 1):  # Nothing is smaller.
            return


def _strong_plan(
    constraint: Subject, request: Request, results: Results
) -> Iterator[tuple[str, float]]:
    """Each method, with its share of the time that is left."""
    circuit = given_circuit(constraint, request.budget)
    if circuit is None:
        constraint.read(request.budget)
        names = ["gadgets", "bdmc", "dnnf", "qhorn", "direct"]
    else:
        has_leaves = any(node.leaf for node in circuit.nodes)
        yield from ((name, 1) for name in (["bdmc"] if has_leaves else ["dnnf", "bdmc"]))
        names = ["dnnf", "gadgets", "direct"] if has_leaves else ["gadgets", "direct"]
    for name in names:
        if circuit and (_fewest(results) or inf) > _SMALL_CIRCUIT:
            return
        yield name, 1 / 4 if results else 2 / 3


def _local_plan(
    constraint: Subject, request: Request, results: Results
) -> Iterator[tuple[str, float]]:
    """A stronger encoding serves too, and may be the smaller where the BDD is small."""
    yield "mapping", 1
    size = _fewest(results)
    if size is None or size > request.effort.rival_clauses:
        return
    if isinstance(constraint.definition, CspDefinition):
        return  # To find that it is too dense for a tree takes long.
    if isinstance(constraint.definition, Circuit):
        yield "bdmc", 1 / 4
    with suppress(LimitError):
        diagram = constraint.diagram(request.budget.within(request.budget.remaining / 4), size + 50)
        if len(diagram.nodes) < size:  # A chain has a clause or more for each node.
            yield "gadgets", 1 / 4
        if len(diagram.support()) <= _NARROW:
            yield "direct", 1 / 4
