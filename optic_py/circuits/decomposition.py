"""Any binary CSP as a binary constraint tree, through a tree decomposition (Kučera, Section 5)."""

from __future__ import annotations

from collections.abc import Sequence

from optic_py import limits
from optic_py.budget import Budget
from optic_py.circuits.csp import Network
from optic_py.errors import LimitError
from optic_py.structure import UnionFind

Solution = tuple[int, ...]


def as_tree(network: Network, budget: Budget) -> Network:
    """A network with the same visible solutions whose graph is a tree."""
    budget.enter("decomposing the constraint graph")
    tree = network.copy()
    if len(network.relations) > len(network.names) - len(_parts(network)):
        tree.relations = {}
        _add_bags(network, tree, budget)
    if len(parts := _parts(tree)) > 1:
        hub = tree.variable([0])
        for variable, *_ in parts:
            tree.relate(hub, variable, ((0, value) for value in tree.allowed[variable]))
    return tree


def _parts(network: Network) -> list[list[int]]:
    sets = UnionFind()
    for pair in network.relations:
        sets.join(pair)
    return sets.groups(range(len(network.names)))


def _add_bags(network: Network, tree: Network, budget: Budget) -> None:
    """A hidden variable for each bag, and between two bags one for the values that they share."""
    import networkx as nx
    from networkx.algorithms.approximation import treewidth_min_degree, treewidth_min_fill_in

    heuristic = treewidth_min_fill_in if len(network.names) < 500 else treewidth_min_degree
    _, decomposition = heuristic(nx.Graph(sorted(network.relations)))
    bags: dict[frozenset[int], tuple[int, list[int], list[Solution]]] = {}
    attached: set[int] = set()
    for bag in decomposition:
        order, solutions = _solve_bag(network, bag, budget)
        bags[bag] = hidden, _, _ = tree.variable(solutions), order, solutions
        for place, variable in enumerate(order):
            if variable not in attached:
                attached.add(variable)
                tree.relate(hidden, variable, ((i, s[place]) for i, s in enumerate(solutions)))
    for edge in decomposition.edges:
        shared = sorted(edge[0] & edge[1])
        views = [_projected(*bags[bag][1:], shared) for bag in edge]
        common = {view: i for i, view in enumerate(sorted(set(views[0]) & set(views[1])))}
        between = tree.variable(common)
        for bag, own in zip(edge, views, strict=True):
            pairs = ((i, common[view]) for i, view in enumerate(own) if view in common)
            tree.relate(bags[bag][0], between, pairs)


def _projected(order: list[int], solutions: list[Solution], onto: Sequence[int]) -> list[Solution]:
    places = [order.index(variable) for variable in onto]
    return [tuple(solution[place] for place in places) for solution in solutions]


def _solve_bag(
    network: Network, bag: frozenset[int], budget: Budget
) -> tuple[list[int], list[Solution]]:
    """Add one variable at a time, always that with the most relations to those before it."""
    order: list[int] = []
    solutions: list[Solution] = [()]

    def linked(variable: int) -> list[int]:
        keys = (((min(variable, other), max(variable, other))) for other in order)
        return [place for place, key in enumerate(keys) if key in network.relations]

    while len(order) < len(bag):
        variable = max(sorted(bag.difference(order)), key=lambda v: len(linked(v)))
        checks = [(place, network.supports(order[place], variable)) for place in linked(variable)]
        longer: list[Solution] = []
        for solution in solutions:
            budget.check()
            supported = (supports.get(solution[place], ()) for place, supports in checks)
            values = network.allowed[variable].intersection(*supported)
            longer.extend((*solution, value) for value in sorted(values))
            if len(longer) > limits.VARIABLES:
                raise LimitError(
                    f"the constraint graph is too dense: a bag of {len(bag)} variables has over "
                    f"{limits.VARIABLES:,} solutions"
                )
        order, solutions = [*order, variable], longer
    return order, solutions
