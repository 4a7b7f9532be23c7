"""A constraint: a definition, and the names of its variables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

from optic_py.budget import Budget
from optic_py.cnf import Clause, Cnf, variables_of
from optic_py.constraints.compile import BddTooLarge, compile_formula
from optic_py.constraints.diagram import Diagram
from optic_py.constraints.netlist import Formula
from optic_py.errors import InputError
from optic_py.variables import Variables


class Readable(Protocol):
    """A definition that takes work to turn into a function, and so waits for a budget."""

    def read(self, budget: Budget) -> Formula | Diagram: ...


Definition = Cnf | Formula | Diagram | Readable


class Constraint:
    """A Boolean function with named variables. `@constraint` and `load` make them.

    `notes` says how a file was understood, where there was a choice.
    """

    def __init__(
        self,
        name: str,
        variables: Variables,
        definition: Definition,
        place: str | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self.name = name
        self.notes = list(notes)
        self._variables = variables
        self._definition = definition
        self._place = place or name
        self._reading: Formula | Diagram | None = None
        self._compiled: Diagram | None = None
        self._too_large: str | None = None

    @property
    def variables(self) -> list[str]:
        """The names of the variables: `variables[i]` is variable i + 1."""
        return list(self._variables.names)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Call the decorated function, so that one constraint can use another."""
        function = getattr(self._definition, "function", None)
        if function is None:
            raise InputError(f"{self.name} is not a Python function and cannot be called")
        return function(*args, **kwargs)

    def __repr__(self) -> str:
        return f"<Constraint {self.name} on {len(self._variables.inputs)} variables>"

    def _named(self, name: str, place: str | None = None) -> Constraint:
        return Constraint(name, self._variables, self._definition, place or self._place, self.notes)

    def _clauses(self) -> tuple[Clause, ...]:
        if not isinstance(self._definition, Cnf):
            raise InputError(
                f"{self._place}: this is a constraint, not a CNF; make one with `optic synth` or "
                "`optic encode`, or name this file after `optic check --against`"
            )
        return self._definition.clauses

    def _read(self, budget: Budget) -> Formula | Diagram:
        if self._reading is None:
            budget.enter("reading the constraint")
            definition = self._definition
            if isinstance(definition, Cnf):
                hidden = set(variables_of(definition.clauses)).difference(self._variables.inputs)
                self._reading = Formula.of_clauses(definition.clauses, hidden)
            elif isinstance(definition, Formula | Diagram):
                self._reading = definition
            else:
                self._reading = definition.read(budget)
        return self._reading

    def _formula(self, budget: Budget) -> Formula:
        reading = self._read(budget)
        return reading if isinstance(reading, Formula) else reading.formula()

    def _diagram(self, budget: Budget) -> Diagram:
        if self._too_large:
            raise BddTooLarge(self._too_large)
        if self._compiled is None:
            reading = self._read(budget)
            if isinstance(reading, Formula):
                budget.enter("building the BDD")
                try:
                    reading = compile_formula(reading, budget, self._variables.groups())
                except BddTooLarge as error:
                    self._too_large = str(error)
                    raise
            self._compiled = reading
        return self._compiled
