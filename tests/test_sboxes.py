import itertools
import math
import random

import brute
import numpy as np
import pytest

from benchmarks.sboxes import SBOXES
from optic_py import InputError, count_models, sboxes, synthesize


def rows_of(constraint, *widths):
    """The models of its CNF, each as a tuple of words."""
    clauses = synthesize(constraint, cc=1, solver="greedy").clauses
    assert len(constraint.variables) == sum(widths)
    starts = [0, *itertools.accumulate(widths)]
    packed = (sum(1 << x - 1 for x in m if x > 0) for m in brute.models(clauses, sum(widths)))
    return {
        tuple(x >> at & 2**n - 1 for at, n in zip(starts, widths, strict=False)) for x in packed
    }


@pytest.mark.parametrize("n, m", [(1, 1), (2, 3), (3, 3), (4, 2), (4, 3)])
def test_each_constraint_has_the_models_of_its_definition(n, m):
    rng, inputs = random.Random(n * m), range(2**n)
    box, pairs = [rng.randrange(2**m) for _ in inputs], list(itertools.product(inputs, range(2**m)))
    assert rows_of(sboxes.values(box, output_bits=m), n, m) == set(enumerate(box))
    counts = {(a, b): sum(box[x] ^ box[x ^ a] == b for x in inputs) for a, b in pairs}
    biases = {
        (a, b): abs(sum((a & x ^ b & box[x]).bit_count() % 2 for x in inputs) - 2**n // 2)
        for a, b in pairs
    }
    for make, weigh, table in [
        (sboxes.ddt, sboxes.ddt_weights, counts),
        (sboxes.lat, sboxes.lat_weights, biases),
    ]:
        assert rows_of(make(box, output_bits=m), n, m) == {p for p in pairs if table[p]}
        for entry in set(table.values()):
            expected = {p for p in pairs if table[p] == entry}
            assert rows_of(make(box, entry=entry, output_bits=m), n, m) == expected
        weights = weigh(box, output_bits=m)
        rows = rows_of(make(box, weights=True, output_bits=m), n, m, len(weights))
        assert sorted(row[:2] for row in rows) == [p for p in pairs if table[p]]
        for a, b, w in rows:
            weight = sum(own for i, own in enumerate(weights) if w >> i & 1)
            assert w.bit_count() <= 1 and math.isclose(2**-weight, table[a, b] / table[0, 0])


def test_published_facts():
    assert sboxes.ddt_weights(SBOXES["gift"]) == pytest.approx([3, 2, 1.415], abs=1e-3)
    assert sboxes.lat_weights(np.array(list(SBOXES["present"]))) == [2, 1]
    assert min(sboxes.lat_weights(SBOXES["aes"])) == 3
    assert [count_models(sboxes.ddt(SBOXES["aes"], entry=e)) for e in (2, 4)] == [255 * 126, 255]
    assert sboxes.ddt(SBOXES["present"], weights=True).variables[3:] == [
        *("dx[3]", "dy[0]", "dy[1]", "dy[2]", "dy[3]", "w[0]", "w[1]")
    ]


@pytest.mark.parametrize(
    "box, options, cause",
    [
        ([0, 1, 2], {}, "has 3 outputs"),
        ([], {}, "has 0 outputs"),
        ([0, -1], {}, "-1 at 1"),
        ([0, 1.0], {}, "1.0 at 1"),
        (np.zeros((2, 2), int), {}, "at 0"),
        ("c56b", {}, "list of its outputs"),
        ({0: 1, 1: 0}, {}, "list of its outputs"),
        ([0, 2**70], {}, "72 input and output bits"),
        ([0, 7], {"output_bits": 2}, "from 3 up"),
        ([0, 1], {"entry": 1}, "no entry 1; it has 0, 2"),
        ([0, 1], {"entry": 2, "weights": True}, "not both"),
        ([0, 1], {"weights": "yes"}, "True or False"),
    ],
)
def test_bad_arguments_name_their_cause(box, options, cause):
    with pytest.raises(InputError, match=cause):
        sboxes.ddt(box, **options)
