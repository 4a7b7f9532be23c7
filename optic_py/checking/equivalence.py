"""Whether two functions agree."""

from __future__ import annotations

from optic_py.budget import Budget
from optic_py.checking.report import Witness, equivalence_witness
from optic_py.constraints.compile import compile_formula
from optic_py.constraints.diagram import Diagram
from optic_py.constraints.netlist import Formula, Netlist
from optic_py.variables import Variables


def difference(cnf: Diagram, wanted: Diagram, names: Variables, budget: Budget) -> Witness | None:
    """An assignment, all of whose completions satisfy one function and not the other."""
    budget.enter("comparing the CNF with the constraint")
    net = Netlist()
    ours, theirs = cnf.add_to(net), wanted.add_to(net)
    orders = [
        tuple(dict.fromkeys(a.support() + b.support())) for a, b in ((wanted, cnf), (cnf, wanted))
    ]
    for cnf_holds, only in (
        (True, net.both(ours, theirs ^ 1)),
        (False, net.both(theirs, ours ^ 1)),
    ):
        diagram = compile_formula(Formula(net, only), budget, known=orders)
        if diagram.root:
            return equivalence_witness(names, sorted(diagram.some_model(), key=abs), cnf_holds)
    return None
