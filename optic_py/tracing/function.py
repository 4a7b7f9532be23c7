"""`@constraint`: a Python function on unsigned words, read symbolically or by evaluation."""

from __future__ import annotations

import inspect
import itertools
import random
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optic_py import limits
from optic_py.budget import Budget
from optic_py.constraints.constraint import Constraint
from optic_py.constraints.diagram import Diagram
from optic_py.constraints.lowering import lowered
from optic_py.constraints.netlist import FALSE, Formula
from optic_py.errors import InputError
from optic_py.tracing.words import NeedsValue, Trace, Word, truth_of
from optic_py.variables import Variables

_SAMPLES = 256
_BATCH = 4096


def constraint(*unnamed: object, **widths: int) -> Callable[[Callable[..., Any]], Constraint]:
    """Make a function a constraint. Each keyword gives the width in bits of an argument.

    The function means what it means on plain Python ints: the constraint holds where it returns
    a true value. Variables are numbered from 1 in argument order, least significant bit first.
    """
    if unnamed:
        raise InputError("@constraint needs the width of each argument: @constraint(a=4, b=4)")

    def decorate(function: Callable[..., Any]) -> Constraint:
        reading = PythonFunction(function, _ordered_widths(function, widths))
        name = getattr(function, "__name__", "constraint")
        return Constraint(name, Variables.of_words(reading.widths), reading, _place(function))

    return decorate


def _place(function: Callable[..., Any], error: BaseException | None = None) -> str:
    """The innermost line of the function's file that `error` passed through, or else its first."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    if code is None:
        return getattr(function, "__name__", "constraint")
    frames = traceback.walk_tb(error.__traceback__ if error else None)
    lines = [line for frame, line in frames if frame.f_code.co_filename == code.co_filename]
    return f"{code.co_filename}:{lines[-1] if lines else code.co_firstlineno}"


def _ordered_widths(function: Callable[..., Any], widths: dict[str, int]) -> dict[str, int]:
    place = _place(function)
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        raise InputError(f"{place}: {function!r:.60} is no function with named arguments") from None
    open_ended = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    for name, width in widths.items():
        if name not in parameters and not open_ended:
            raise InputError(f"{place}: a width is given for {name!r}, which is not an argument")
        if isinstance(width, bool) or not isinstance(width, int | np.integer) or width < 1:
            raise InputError(f"{place}: the width of {name!r} must be an int from 1 up: {width!r}")
    for name, p in parameters.items():
        needed = p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        if needed and name not in widths:
            raise InputError(f"{place}: argument {name!r} has no width in @constraint(...)")
    if sum(widths.values()) > limits.BDD_VARIABLES:
        raise InputError(f"{place}: the arguments have over {limits.BDD_VARIABLES:,} bits")
    return {name: int(widths[name]) for name in [*parameters, *widths] if name in widths}


@dataclass(frozen=True)
class PythonFunction:
    """The definition of a constraint by a function."""

    function: Callable[..., Any]
    widths: dict[str, int]

    def read(self, budget: Budget) -> Formula | Diagram:
        try:
            return self.symbolic(budget)
        except NeedsValue as refusal:
            budget.check()
            bits = sum(self.widths.values())
            if bits > limits.EVALUATED_BITS:
                raise InputError(
                    f"{_place(self.function, refusal.__cause__ or refusal)}: {refusal} needs a "
                    f"concrete value, and {bits} input bits are too many to try every input "
                    f"(at most {limits.EVALUATED_BITS}); use & | ^ and comparisons instead"
                ) from None
        return self.evaluated(budget)

    def symbolic(self, budget: Budget) -> Formula:
        """Run the function once, on symbolic words."""
        trace = Trace(budget)
        net, numbers = trace.netlist, itertools.count(1)
        words = [
            Word(trace, (*(net.literal(next(numbers)) for _ in range(n)), FALSE), 0, 2**n - 1)
            for n in self.widths.values()
        ]
        try:
            result = self._caller()(*words)
            formula = Formula(net, truth_of(result) if type(result) is Word else int(bool(result)))
        except NeedsValue as refusal:
            raise trace.refusal or refusal from None
        except (Exception, SystemExit) as error:
            self._evaluate(self._samples())  # A plain bug is reported with its arguments.
            raise NeedsValue(f"what raised {type(error).__name__}") from error
        if trace.refusal:
            raise trace.refusal
        self._cross_check(lowered(formula, budget))
        return formula

    def _samples(self) -> list[tuple[int, ...]]:
        """Seeded inputs, from all zeros to all ones."""
        rng = random.Random(0)
        samples = [tuple(2**n - 1 & fill for n in self.widths.values()) for fill in (0, -1)]
        for _ in range(_SAMPLES):
            size = rng.choice([1, 2, 4, limits.BDD_VARIABLES])
            samples.append(tuple(rng.getrandbits(min(n, size)) for n in self.widths.values()))
        return samples

    def _cross_check(self, formula: Formula) -> None:
        """Catch what a word cannot intercept, such as `x is True` or `type(x)`."""
        samples = self._samples()
        bits = [(word, i) for word, n in enumerate(self.widths.values()) for i in range(n)]
        columns = {
            number: sum((sample[word] >> i & 1) << k for k, sample in enumerate(samples))
            for number, (word, i) in enumerate(bits, 1)
        }
        (symbolic,) = formula.netlist.simulate([formula.root], columns)
        if any(symbolic >> k & 1 != value for k, value in enumerate(self._evaluate(samples))):
            raise NeedsValue("a test of identity or type, or a result that varies,")

    def evaluated(self, budget: Budget) -> Diagram:
        """Run the function on every input."""
        budget.enter("evaluating the function on every input")
        sizes = list(self.widths.values())
        table = np.zeros(2 ** sum(sizes), dtype=np.bool_)
        inputs = (
            (*first, last)
            for first in itertools.product(*(range(2**n) for n in sizes[:-1]))
            for last in range(2 ** sizes[-1])
        )
        for start in range(0, len(table), _BATCH):
            budget.check()
            table[start : start + _BATCH] = self._evaluate(list(itertools.islice(inputs, _BATCH)))
        ends = itertools.accumulate(sizes)
        order = [end - i for end, n in zip(ends, sizes, strict=True) for i in range(n)]
        return Diagram.of_truth_table(table, order)

    def _caller(self) -> Callable[..., Any]:
        """The function, taking its words by position."""
        try:
            signature = inspect.signature(self.function, follow_wrapped=False)
        except ValueError:  # A wrapper in C, such as that of `functools.cache`.
            signature = inspect.signature(self.function)
        parameters = signature.parameters.values()
        positional = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
        if positional[: len(self.widths)] == list(self.widths):
            return self.function
        return lambda *words: self.function(**dict(zip(self.widths, words, strict=True)))

    def _evaluate(self, inputs: Sequence[tuple[int, ...]]) -> list[bool]:
        call, results = self._caller(), []
        for arguments in inputs:
            try:
                value = call(*arguments)
                if value is None or not (value is False or value is True or _is_number(value)):
                    raise TypeError(f"it returned {value!r:.60}, not a truth value")
                results.append(bool(value))
            except (Exception, SystemExit) as error:
                shown = ", ".join(f"{n}={v}" for n, v in zip(self.widths, arguments, strict=True))
                raise InputError(
                    f"{_place(self.function, error)}: {type(error).__name__}: {error} "
                    f"(called with {shown})"
                ) from error
        return results


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.bool_ | np.number)
