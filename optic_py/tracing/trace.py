"""One symbolic run: its netlist, the path that it is on, and the errors that lie on other paths."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn

from pysat.solvers import Solver

from optic_py import sat
from optic_py.budget import Budget
from optic_py.constraints.lowering import Lowering
from optic_py.constraints.netlist import FALSE, TRUE, Netlist, Ref
from optic_py.constraints.sampling import Sample
from optic_py.constraints.tseitin import Tseitin
from optic_py.tracing.journal import Journal, Mark

# Propagations for one question on what can happen: a second or two.
_EFFORT, _LEAST_EFFORT = 10_000_000, 100_000
# Propagations in the time of one row of a table.
_ROW = 25


class Refusal(BaseException):
    """Something cannot be traced, on a path whose condition is `guard`.

    Neither this nor `PathEnded` is an `Exception`, so that the function's handlers let them pass.
    """

    def __init__(self, what: str, advice: str, place: str, guard: Ref, is_limit: bool) -> None:
        super().__init__(what)
        self.advice, self.place, self.guard, self.is_limit = advice, place, guard, is_limit


class PathEnded(BaseException):
    """No input goes on from here: each has returned, left a loop or met an error."""


class Unsure(Exception):
    """The trace is right only if no input comes here, whatever a plain run would do."""


# The tracer's own limits can show as these, so a handler of the function never gets them.
_UNCAUGHT = (Unsure, TypeError, AttributeError, RecursionError)


@dataclass(eq=False, slots=True)
class Path:
    """The conditions that lead here. `guard` is their conjunction."""

    parent: Path | None
    condition: Ref
    guard: Ref
    depth: int

    def fork(self, other: Path) -> Path:
        """The longest path that both extend."""
        own = self
        while own is not other:
            if own.depth < other.depth:
                own, other = other, own
            assert own.parent is not None
            own = own.parent
        return own


class Arrival(NamedTuple):
    path: Path
    mark: Mark
    value: Any


@dataclass(eq=False)
class Join:
    """A point where paths meet: after a branch, a loop or a call, or in a handler."""

    arrivals: list[Arrival] = field(default_factory=list)


class Hazard(NamedTuple):
    """An error that nothing catches, and the inputs that meet it."""

    guard: Ref
    error: BaseException
    place: str


class Trace:
    def __init__(self, variables: int, max_size: int, max_cost: float, budget: Budget) -> None:
        """`max_size` is for gates and steps, and `max_cost` for tables and questions."""
        self.net, self.journal, self.budget = Netlist(), Journal(), budget
        self.path = Path(None, TRUE, TRUE, 0)
        self.file, self.line = "", 0
        self.steps = 0
        self.hazards: list[Hazard] = []
        self.handlers: list[Callable[[BaseException], Join | None]] = []
        """For each open `try`, where it sends an error."""
        self.irregular: dict[int, Any] = {}
        """The containers that have held an item which only some inputs have."""
        self.call: Callable[..., Any]
        """Calls any function, on values that may be symbolic."""
        self.iterators: dict[int, tuple[Any, Path | None, list[Any]]] = {}
        """Each iterator, the path on which it last moved, and the iterators that it draws on."""
        self.copies: dict[int, tuple[Any, Any, list[Any]]] = {}
        """Each list that stands in for an irregular one, that one, and what it held then."""
        self.cleanups = ExitStack()
        self.decide: Callable[[Ref], bool] | None = None
        """While code runs natively, path by path: which way a condition goes."""
        self.refusal: Refusal | None = None
        """The first one, in case native code swallows it."""
        self._variables, self._max_size = variables, max_size
        self._cost_left = max_cost
        self._lowering = Lowering(self.net, budget)
        self._clauses = Tseitin(self._lowering.target, itertools.count(variables + 1))
        self._solver: Any = None

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"

    def refuse(self, what: str, advice: str = "", *, is_limit: bool = False) -> NoReturn:
        if not is_limit and self.is_possible() is False:
            raise PathEnded
        refusal = Refusal(what, advice, self.place, self.path.guard, is_limit)
        self.refusal = self.refusal or refusal
        raise refusal

    def reserve(self, size: int) -> None:
        """Refuse a run whose gates and steps have grown too many, or that is out of time."""
        if len(self.net.gates) + self.steps + size > self._max_size or self.budget.expired:
            what = f"it takes over the limit of {self._max_size:,} gates and steps"
            self.refuse(what, "split it into smaller constraints", is_limit=True)

    def spend(self, cost: float) -> None:
        """In rows of a table. Only a function that could be run on every input has a limit."""
        self._cost_left -= cost
        if self._cost_left < 0:
            self.refuse("it in less time than running it on every input", is_limit=True)

    def extended(self, path: Path, condition: Ref) -> Path:
        if condition == TRUE:
            return path
        return Path(path, condition, self.net.both(path.guard, condition), path.depth + 1)

    def between(self, start: Path, end: Path) -> Ref:
        """The condition that leads from `start` to `end`."""
        condition = TRUE
        while end is not start and end.parent is not None:
            condition, end = self.net.both(end.condition, condition), end.parent
        return condition

    def leave_if(self, condition: Ref, join: Join, value: Any = None) -> None:
        """Where the condition holds, go to `join` with the value. Elsewhere go on."""
        if condition != FALSE:
            path = self.extended(self.path, condition)
            join.arrivals.append(Arrival(path, self.journal.mark(), value))
            if condition == TRUE:
                raise PathEnded
            self.path = self.extended(self.path, condition ^ 1)

    def fail_if(self, condition: Ref, error: BaseException) -> None:
        """Where the condition holds, the function raises the error."""
        if condition == FALSE:
            return
        for handler in () if isinstance(error, _UNCAUGHT) else reversed(self.handlers):
            if (join := handler(error)) is not None:
                self.leave_if(condition, join, error)
                return
        # The path stays as wide as it is: the trace only counts if no input meets a hazard.
        self.hazards.append(Hazard(self.net.both(self.path.guard, condition), error, self.place))
        if condition == TRUE:
            raise PathEnded

    def is_possible(self, condition: Ref = TRUE) -> bool | None:
        """Whether an input on this path meets the condition; None if that is too hard to say."""
        self.spend(0)
        try:
            return self._solve(self.net.both(self.path.guard, condition))
        except sat.OutOfEffort:
            return None

    def witness(self, condition: Ref) -> Sample | None:
        """An input that meets the condition, if there is one. May raise `OutOfEffort`."""
        if condition <= TRUE or not self._solve(condition):
            return 0 if condition == TRUE else None
        return sum(1 << v - 1 for v in self._solver.get_model()[: self._variables] if v > 0)

    def _solve(self, condition: Ref) -> bool:
        if condition <= TRUE:
            return condition == TRUE
        (plain,) = self._lowering.refs([condition])
        self._solver = self._solver or Solver(sat.SOLVER)
        clauses = list(self.budget.watched(self._clauses.clauses([plain])))
        self._solver.append_formula(clauses)
        before = sat.propagations(self._solver)
        effort = min(_EFFORT, max(_LEAST_EFFORT, _ROW * self._cost_left))
        try:
            return sat.solve(
                self._solver, [self._clauses.literal(plain)], self.budget, before + effort
            )
        finally:
            self._cost_left -= len(clauses) + (sat.propagations(self._solver) - before) / _ROW
