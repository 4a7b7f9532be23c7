"""The library's arguments, in the types that people pass."""

from math import inf

import numpy as np
import pandas as pd
import pytest
from pysat.formula import CNF

from optic_py import InputError, check, load, synthesize, table

ROWS = [(0, 1), (1, 0)]


@pytest.mark.parametrize(
    "call",
    [
        lambda: load(ROWS, vtree=5),
        lambda: load(ROWS, header="no"),
        lambda: load(ROWS, names=5),
        lambda: load(ROWS, names=[1, 2]),
        lambda: load(ROWS, names={"a", "b"}),
        lambda: load(np.array(3)),
        lambda: synthesize(ROWS, maxsat_command=["a"]),
        lambda: table([ROWS], levels=5),
        lambda: table([ROWS], store=5),
        lambda: check(synthesize(ROWS), pc=np.array([1, 2])),
        lambda: synthesize(ROWS).instantiate(x1=np.array(1), x2=2),
    ],
)
def test_a_wrong_type_is_an_input_error(call):
    with pytest.raises(InputError):
        call()


def test_a_time_limit_past_every_float():
    assert synthesize(ROWS, time_limit=10**400).optimal


@pytest.mark.parametrize(
    "source", [np.array(ROWS), pd.DataFrame(ROWS), CNF(from_clauses=[[1, 2], [-1, -2]])]
)
def test_a_table_of_one_object(source):
    assert list(table(source, np.array([[1, inf]]), jobs=1).clauses) == [2]
