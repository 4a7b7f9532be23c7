"""The choice among the methods of `encode`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf

from optic_py.budget import Budget
from optic_py.circuits.circuit import Circuit
from optic_py.circuits.extraction import given_circuit
from optic_py.circuits.trees import CspDefinition
from optic_py.cnf import Clause
from optic_py.constraints.subject import Subject
from optic_py.encoders.chains.blocks import encode_gadgets
from optic_py.encoders.compiled.methods import encode_bdmc, encode_dnnf, predicted_size
from optic_py.encoders.direct import encode_direct
from optic_py.encoders.qhorn import encode_q_horn
from optic_py.encoders.request import NotApplicable, Options, Request, TooManyClauses
from optic_py.encoding import Encoding
from optic_py.errors import InputError, LimitError, OutOfMemory, OutOfTime
from optic_py.levels import STRENGTHS

Method = Callable[[Subject, Request], list[Clause]]

_METHODS: dict[str, Method] = {
    "gadgets": encode_gadgets,
    "bdmc": encode_bdmc,
    "dnnf": encode_dnnf,
    "qhorn": encode_q_horn,
    "direct": encode_direct,
}

# In `auto`, a circuit is also tried as a plain constraint if its encoding is this small.
_SMALL_CIRCUIT = 3_000


def run_encode(constraint: Subject, options: Options, budget: Budget) -> Encoding:
    request = Request(constraint.variables, options, budget)
    results: dict[str, list[Clause]] = {}
    failures: dict[str, Exception] = {}
    attempts = _attempts(constraint, request, results)
    for name, method, own in attempts:
        try:
            clauses = method(constraint, own)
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
        budget.progress.best = min(map(len, results.values()), default=None)
    if not results:
        raise _refusal(constraint, request, list(failures.values()))
    budget.progress.saving = True
    # On a tie, the fewest auxiliary variables.
    best = min(results, key=lambda name: (len(results[name]), name != "direct"))
    return Encoding(
        constraint.name,
        list(map(list, results[best])),
        constraint.variables,
        strength=options.strength,
        method=best,
        sizes={name: len(clauses) for name, clauses in results.items()} | dict.fromkeys(failures),
        interrupted=budget.interrupted,
    )


def _attempts(
    constraint: Subject, request: Request, results: dict[str, list[Clause]]
) -> Iterator[tuple[str, Method, Request]]:
    """The methods to try. Once one has a result, the others get less time and must beat it."""
    if request.options.method != "auto":
        yield request.options.method, _METHODS[request.options.method], request
        return
    circuit = given_circuit(constraint, request.budget)
    if circuit is None:
        constraint.read(request.budget)
        names = list(_METHODS)
    elif any(node.leaf for node in circuit.nodes):
        names = ["bdmc", "dnnf", "gadgets", "direct"]
    else:
        names = ["dnnf", "bdmc", "gadgets", "direct"]
    for name in names:
        best = min(map(len, results.values()), default=None)
        is_native = circuit is not None and name in (names[0], "bdmc")
        if best in (0, 1):
            return  # Nothing is smaller.
        if request.budget.expired or (circuit and not is_native and (best or inf) > _SMALL_CIRCUIT):
            return
        share = 1 if is_native else 1 / 4 if results else 2 / 3
        own = replace(
            request, budget=request.budget.within(request.budget.remaining * share), to_beat=best
        )
        yield name, _METHODS[name], own


def _refusal(constraint: Subject, request: Request, errors: list[Exception]) -> Exception:
    if request.budget.interrupted or not errors:
        return request.budget.error()
    if sizes := [error.predicted for error in errors if isinstance(error, TooManyClauses)]:
        return LimitError(
            f"{constraint.place}: at {request.strength} it would take about {min(sizes):,} "
            f"clauses, over the limit of {request.options.max_clauses:,} "
            + "(raise it with --max-clauses); "
            + _what_fits(constraint, request)
        )
    cause = next((error for error in errors if not isinstance(error, OutOfTime)), errors[0])
    if isinstance(cause, OutOfTime) and isinstance(constraint.definition, Circuit | CspDefinition):
        return cause
    return LimitError(
        f"{constraint.place}: no encoding found: {cause}; "
        + ("raise --time-limit, or " if isinstance(cause, OutOfTime) else "")
        + "split it into narrow constraints with words between them (a multiplier into adders), "
        "encode each, and join them with `instantiate`"
    )


def _what_fits(constraint: Subject, request: Request) -> str:
    fitting = []
    for strength in STRENGTHS[STRENGTHS.index(request.strength) + 1 :]:
        with suppress(LimitError):
            size = predicted_size(constraint, request.at(strength))
            if size <= request.options.max_clauses:
                fitting.append(f"{strength} ({size:,})")
    return f"these would fit: {', '.join(fitting)}" if fitting else "no weaker strength fits"
