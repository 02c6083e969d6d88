import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest

from depotwise_solver.errors import InputError
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.packing import FormatError, pack, stored, unpack
from depotwise_solver.validation import validate

AWKWARD = ["007", "7", "", " ", "nul\0", "Zoë", "東京", "🚚", '"\\\n', "=1+1", "x" * 300]


def named(ids, **changes):
    customers = Customers(coordinates=np.zeros((len(ids), 2)), demand=1, ids=ids, **changes)
    return Problem(customers=customers, depots=Depots.at(customers, 1), vehicle_capacity=1)


def test_ids_and_carried_columns_come_back_as_they_were():
    extras = {"Név": AWKWARD[::-1], "array": np.arange(11) / 4, "class": [True] * 11}
    problem = unpack(pack(named(AWKWARD, extras=extras)))
    validate(problem)
    assert problem.customers.ids.tolist() == AWKWARD
    assert problem.depots.ids is problem.customers.ids
    assert [(name, column.tolist()) for name, column in problem.customers.extras.items()] == [
        (name, list(column)) for name, column in extras.items()
    ]


def test_one_long_id_costs_only_its_own_length():
    ids = ["x" * 50_000, *map(str, range(5000))]
    tracemalloc.start()
    problem = unpack(pack(named(ids)))
    validate(problem)
    assert rows_of(ids[::-1], problem.customers.ids)[-1] == 0
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize(
    ("given", "kept"),
    [([1, 2], [1, 2]), ([1, "b"], ["1", "b"]), ([-1, 2**63], ["-1", str(2**63)]), ([10**30], [str(10**30)])],
)
def test_whole_numbers_are_never_rounded(given, kept):
    assert named(given).customers.ids.tolist() == kept


@pytest.mark.parametrize(
    ("ids", "message"),
    [
        (["a", None], "not None"),
        (["a", 1.5], "not 1.5"),
        (["\ud800"], "valid text"),
        (["y" * 99] * 2, "repeats"),
    ],
)
def test_unsound_ids_are_refused(ids, message):
    with pytest.raises(InputError, match=message):
        validate(named(ids))


def test_names_match_as_they_are_written():
    assert rows_of([7, "007", "07"], named(AWKWARD).customers.ids).tolist() == [1, 0, -1]
    assert rows_of(np.array([9, 3, 4]), np.array([4, 3])).tolist() == [-1, 1, 0]


@stored("test.older")
@dataclass
class Older:
    size: int


@stored("test.newer")
@dataclass
class Newer:
    size: int
    added: float = 1.0


def test_a_class_may_gain_a_field_which_an_older_release_never_ignores():
    assert unpack(pack(Older(3)).replace(b"older", b"newer")) == Newer(3)
    assert unpack(pack(Newer(3)).replace(b"newer", b"older")) == Older(3)
    with pytest.raises(FormatError, match="'added', which this release does not know"):
        unpack(pack(Newer(3, 2.0)).replace(b"newer", b"older"))
