"""A monotone circuit over literals and leaves, stored children first."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from optic_py.budget import Budget
from optic_py.cnf import Clause, variables_of
from optic_py.constraints.constraint import Constraint
from optic_py.constraints.diagram import Diagram
from optic_py.constraints.netlist import Formula, Netlist, Ref

LITERAL, AND, OR, LEAF = range(4)
FALSE, TRUE = 0, 1

Domain = tuple[int, ...]
"""The literals of one variable, of which exactly one holds. A Boolean v has (-v, v)."""


@dataclass(frozen=True)
class Placed:
    """A leaf: a constraint, or clauses, with `literals` in the place of its inputs.

    Clauses are over 1..len(literals), and higher variables are their own auxiliary ones.
    """

    content: Constraint | tuple[Clause, ...]
    literals: tuple[int, ...]


class Node(NamedTuple):
    kind: int
    children: tuple[int, ...] = ()
    literal: int = 0
    leaf: Placed | None = None


@dataclass(frozen=True)
class Circuit:
    """The root is the last node. Only the root can be a constant: an AND or OR of nothing.

    `domains` lists the variables that are not Boolean; their literals are positive.
    """

    nodes: tuple[Node, ...]
    domains: tuple[Domain, ...] = ()
    deterministic: bool = False
    """Whether its source promises that the children of an OR exclude each other."""

    @property
    def root(self) -> int:
        return len(self.nodes) - 1

    @property
    def is_false(self) -> bool:
        return self.nodes[-1] == Node(OR)

    @cached_property
    def _owners(self) -> dict[int, Domain]:
        return {literal: domain for domain in self.domains for literal in domain}

    def domain_of(self, literal: int) -> Domain:
        return self._owners.get(literal) or (-abs(literal), abs(literal))

    def variable_of(self, literal: int) -> int:
        """A number for the literal's variable: that of its last literal."""
        return self.domain_of(literal)[-1]

    def mentioned(self, node: Node) -> list[int]:
        """The variables of a literal or a leaf."""
        if node.leaf is not None:
            return [abs(literal) for literal in node.leaf.literals]
        return [self.variable_of(node.literal)] if node.kind == LITERAL else []

    @cached_property
    def parents(self) -> list[list[int]]:
        parents: list[list[int]] = [[] for _ in self.nodes]
        for index, node in enumerate(self.nodes):
            for child in node.children:
                parents[child].append(index)
        return parents

    @cached_property
    def certain(self) -> set[int]:
        """The nodes that hang from the root by conjunctions alone."""
        found = {self.root}
        for index in reversed(range(len(self.nodes))):
            if index in found and self.nodes[index].kind == AND:
                found.update(self.nodes[index].children)
        return found

    def rebuilt(self, replace: Callable[[Builder, int], int | None]) -> Circuit:
        """A copy in which `replace` may supply a node in the place of each old one."""
        builder = Builder(self.domains)
        new: list[int] = []
        for index, node in enumerate(self.nodes):
            made = replace(builder, index)
            new.append(
                builder.like(node, [new[c] for c in node.children]) if made is None else made
            )
        return builder.circuit(new[-1])

    def read(self, budget: Budget) -> Formula:
        """The function of a circuit whose leaves hold constraints."""
        net = Netlist()
        refs: list[Ref] = []
        for node in self.nodes:
            budget.check()
            if node.leaf is not None:
                refs.append(_leaf_ref(net, node.leaf, budget))
            elif node.kind == LITERAL:
                refs.append(net.literal(node.literal))
            else:
                join = net.all_of if node.kind == AND else net.any_of
                refs.append(join(refs[child] for child in node.children))
        return Formula(net, net.all_of([refs[-1], *(_one_of(net, d) for d in self.domains)]))


def _leaf_ref(net: Netlist, leaf: Placed, budget: Budget) -> Ref:
    assert isinstance(leaf.content, Constraint)
    diagram = leaf.content._diagram(budget)
    literal_of = dict(zip(leaf.content._variables.inputs, leaf.literals, strict=True))
    order = tuple(literal_of.get(variable, 0) for variable in diagram.order)
    return Diagram(order, diagram.nodes, diagram.root).add_to(net)


def _one_of(net: Netlist, domain: Domain) -> Ref:
    none, one = 1, 0
    for literal in map(net.literal, reversed(domain)):
        none, one = net.both(literal ^ 1, none), net.ite(literal, none, one)
    return one


class Builder:
    """Makes nodes, sharing equal ones and folding constants. Nodes 0 and 1 are false and true."""

    def __init__(self, domains: Iterable[Domain] = ()) -> None:
        self.domains = tuple(domains)
        self.nodes = [Node(OR), Node(AND)]
        self._known: dict[Node, int] = {}

    def _add(self, node: Node) -> int:
        index = self._known.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return index

    def literal(self, literal: int) -> int:
        return self._add(Node(LITERAL, literal=literal))

    def leaf(self, leaf: Placed) -> int:
        return self._add(Node(LEAF, leaf=leaf))

    def clauses(self, clauses: tuple[Clause, ...], literals: Sequence[int]) -> int:
        """A leaf of satisfiable clauses, without the inputs that they do not mention.

        No separator covers a leaf without inputs, so that one is folded to true.
        """
        used = variables_of(clauses)
        number = {variable: i for i, variable in enumerate(used, 1)}
        own = tuple(literals[variable - 1] for variable in used if variable <= len(literals))
        local = tuple(tuple(number[x] if x > 0 else -number[-x] for x in c) for c in clauses)
        return self.leaf(Placed(local, own)) if own else TRUE

    def all_of(self, children: Iterable[int]) -> int:
        kept = sorted(child for child in children if child != TRUE)
        if len(kept) < 2 or kept[0] == FALSE:
            return kept[0] if kept else TRUE
        return self._add(Node(AND, tuple(kept)))

    def any_of(self, children: Iterable[int]) -> int:
        kept = sorted(set(children) - {FALSE})
        if len(kept) < 2 or kept[0] == TRUE:
            return kept[0] if kept else FALSE
        return self._add(Node(OR, tuple(kept)))

    def decision(self, variable: int, low: int, high: int) -> int:
        sides = ((-variable, low), (variable, high))
        return self.any_of(self.all_of([self.literal(lit), child]) for lit, child in sides)

    def like(self, node: Node, children: Iterable[int]) -> int:
        if node.kind in (LITERAL, LEAF):
            return self._add(node)
        return self.all_of(children) if node.kind == AND else self.any_of(children)

    def reachable(self, root: int) -> list[int]:
        needed = {root}
        for index in range(root, 1, -1):
            if index in needed:
                needed.update(self.nodes[index].children)
        return sorted(needed)

    def circuit(self, root: int, *, deterministic: bool = False) -> Circuit:
        """The nodes that `root` reaches, in the order of `reachable`."""
        number = {old: new for new, old in enumerate(self.reachable(root))}
        old_nodes = (self.nodes[old] for old in number)
        nodes = (Node(k, tuple([number[c] for c in cs]), x, leaf) for k, cs, x, leaf in old_nodes)
        return Circuit(tuple(nodes), self.domains, deterministic)


def of_diagram(diagram: Diagram) -> Circuit:
    builder = Builder()
    made = [FALSE, TRUE]
    for level, low, high in diagram.nodes[2:]:
        made.append(builder.decision(diagram.order[level], made[low], made[high]))
    return builder.circuit(made[diagram.root], deterministic=True)


def flattened(circuit: Circuit) -> Circuit:
    """Merge each gate into its only parent, if that is of the same kind."""
    nodes, parents = circuit.nodes, circuit.parents
    merged = [
        len(above) == 1 and nodes[above[0]].kind == node.kind
        for node, above in zip(nodes, parents, strict=True)
    ]
    builder = Builder(circuit.domains)
    new: dict[int, int] = {}
    for index, node in enumerate(nodes):
        if not merged[index]:
            pending = list(node.children)
            for child in pending:
                if merged[child]:
                    pending.extend(nodes[child].children)
            new[index] = builder.like(node, (new[c] for c in pending if not merged[c]))
    return builder.circuit(new[circuit.root], deterministic=circuit.deterministic)
