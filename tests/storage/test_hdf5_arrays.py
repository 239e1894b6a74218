"""The reader and writer agree with h5py's usual interface."""

import io

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roughdisks._storage.runs.hdf5_arrays import (
    VALUES_PER_CHUNK,
    read_arrays,
    read_joined,
    write_arrays,
    write_joined,
)

ARRAYS = {
    "number": 2.5,
    "flag": np.True_,
    "no/rows": np.zeros((0, 3)),
    "some/flags": np.arange(100) % 3 == 0,
    "some/deeper/strided": np.arange(600, dtype=np.uint16).reshape(100, 6)[:, 1::2],
    "transposed": np.arange(12.0).reshape(3, 4).T,
    "several chunks": np.arange(2.0 * VALUES_PER_CHUNK + 6).reshape(-1, 2),
    "one long row": np.arange(2.0 * VALUES_PER_CHUNK)[None],
}


def test_round_trip(tmp_path):
    with h5py.File(tmp_path / "arrays.h5", "w") as file:
        write_arrays(file.create_group("here"), ARRAYS)
    with h5py.File(tmp_path / "arrays.h5") as file:
        found = read_arrays(file["here"])
        assert found.keys() == ARRAYS.keys()
        for name, values in ARRAYS.items():
            dataset = file["here"][name]
            np.testing.assert_array_equal(dataset[()], values, strict=True)
            np.testing.assert_array_equal(found[name], values, strict=True)
            assert dataset.fletcher32 == (np.size(values) >= 64)
        assert read_arrays(file["here/some"], skip=("deeper/",)).keys() == {"flags"}


@given(st.lists(st.integers(0, 90), min_size=1, max_size=6))
def test_joined_sets_come_apart_as_they_were(lengths):
    members = [
        {"series": np.arange(2.0 * n).reshape(n, 2) + k, "a/b": np.array([k])} for k, n in enumerate(lengths)
    ]
    with pytest.MonkeyPatch.context() as patch, h5py.File(io.BytesIO(), "w") as file:
        patch.setattr("roughdisks._storage.runs.hdf5_arrays.VALUES_PER_CHUNK", 70)
        write_joined(file, members)
        np.testing.assert_equal(read_joined(file, len(members)), members)
