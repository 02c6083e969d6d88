import struct
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as array_st

from depotwise_solver.model.problem import Metric
from depotwise_solver.packing import FORMAT_VERSION, FormatError, pack, stored, unpack


@stored("test-parcel")
@dataclass(frozen=True)
class Parcel:
    weight: float
    label: str = "unlabelled"


def with_header(header, body=b""):
    return b"DPWS" + struct.pack("<IQ", 1, len(header)) + header + body


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    array_st.arrays(
        st.sampled_from(["?", "i1", "<i4", ">i8", "u8", "f4", "f8", "U3"]).map(np.dtype),
        array_st.array_shapes(min_dims=0, min_side=0),
    )
)
def test_any_array_comes_back_the_same(array):
    for original in (array, array.T):
        np.testing.assert_array_equal(unpack(pack(original)), original, strict=True)


def test_nested_values_come_back_with_lists_as_tuples():
    value = [None, True, 2**70, float("inf"), "Zürich", Metric.GRS80_CHORD, (Parcel(1.5, "a"),), np.int32(7)]
    assert unpack(pack(value)) == tuple(value)
    assert unpack(pack(Metric.GRS80_CHORD)) is Metric.GRS80_CHORD


def test_shared_and_broadcast_arrays_are_written_once():
    shared, constant = np.arange(1_000.0), np.broadcast_to(2.5, 10**9)
    data = pack((shared, shared, constant))
    first, second, third = unpack(data)
    assert len(data) < shared.nbytes + 200
    assert first is second
    assert (third.shape, third[-1]) == ((10**9,), 2.5)


def test_unpacked_arrays_are_writable():
    assert unpack(pack(np.arange(3))).flags.writeable


def test_data_from_before_a_field_was_added_is_read():
    header = b'{"value":{"class":"test-parcel","fields":{"weight":2}},"arrays":[]}'
    assert unpack(with_header(header)) == Parcel(2, "unlabelled")


def test_the_stored_layout_is_fixed():
    header = b'{"value":{"array":0},"arrays":[["<i4",[1],false,"<i4",1]]}      '
    assert pack(np.array([7], "<i4")) == with_header(header, b"\x07" + bytes(7))


@pytest.mark.parametrize("value", [{"a"}, np.array([None]), object()])
def test_unmarked_values_cannot_be_packed(value):
    with pytest.raises(TypeError):
        pack(value)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "not in Depotwise's format"),
        (b"something else entirely", "not in Depotwise's format"),
        (pack(np.arange(9))[:-8], "damaged"),
        (b"DPWS" + struct.pack("<IQ", FORMAT_VERSION + 1, 0), "this release reads up to"),
        (with_header(b'{"value":{"class":"pathlib.Path","fields":{}},"arrays":[]}'), "does not know"),
        (with_header(b'{"value":{"array":0},"arrays":[["O",[1],false,"O",1]]}', bytes(8)), "has the type O"),
    ],
)
def test_foreign_or_damaged_data_is_refused(data, message):
    with pytest.raises(FormatError, match=message):
        unpack(data)


def test_a_stored_name_is_taken_once():
    with pytest.raises(ValueError, match="two classes"):
        stored("test-parcel")(type("Other", (), {}))


@pytest.mark.parametrize(
    ("values", "most_bytes_each"),
    [
        (np.full(4000, np.inf), 0),
        (np.arange(4000.0) % 29, 1),
        (np.arange(4000, dtype=np.int32), 2),
        (np.resize([0, 1e5, np.inf], (2000, 2)), 4),
        (np.append(np.zeros(3999), -0.0), 4),
        (np.append(np.ones(3999), 0.1), 8),
        (np.append(np.ones(3999, np.int64), 2**60 + 1), 8),
    ],
)
def test_a_long_array_is_stored_narrow_and_comes_back_bit_for_bit(values, most_bytes_each):
    data = pack(values)
    back = unpack(data)
    assert (back.dtype, back.shape, back.tobytes()) == (values.dtype, values.shape, values.tobytes())
    assert back.flags.writeable
    assert len(data) < most_bytes_each * values.size + 200
