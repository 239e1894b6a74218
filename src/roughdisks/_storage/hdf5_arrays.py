"""Named numeric arrays in an HDF5 group.

A replica is some seventy small arrays. h5py's usual interface spends several times as long on its options
as on such an array, so these functions use the low-level one.
"""

import functools
import math
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5o, h5p, h5s, h5t

CHECKSUM_FROM = 64  # values; HDF5's checksums need chunks, which cost more than smaller arrays do
VALUES_PER_CHUNK = 2**17


def write_arrays(group: h5py.Group, arrays: Mapping[str, Any]) -> None:
    """A name may be a path, whose groups are made as needed."""
    link_options = h5p.create(h5p.LINK_CREATE)
    link_options.set_create_intermediate_group(True)
    for name, values in arrays.items():
        array = np.asarray(values)
        kind, space, options = _description(array.dtype, array.shape)
        dataset = h5d.create(group.id, name.encode(), kind, space, dcpl=options, lcpl=link_options)
        if array.size <= VALUES_PER_CHUNK:
            dataset.write(h5s.ALL, h5s.ALL, np.asarray(array, order="C"), kind)
        else:  # by chunks, so that a field of the disks is never copied whole
            large = h5py.Dataset(dataset)
            for chunk in large.iter_chunks():
                large[chunk] = array[chunk]


@functools.lru_cache
def _description(dtype: np.dtype[Any], shape: tuple[int, ...]) -> tuple[Any, Any, Any]:
    options = h5p.create(h5p.DATASET_CREATE)
    options.set_obj_track_times(False)
    if math.prod(shape) >= CHECKSUM_FROM:
        chunks = math.ceil(math.prod(shape) / VALUES_PER_CHUNK)
        options.set_chunk((math.ceil(shape[0] / chunks), *shape[1:]))
        options.set_fletcher32()
    return h5t.py_create(dtype, logical=True), h5s.create_simple(shape), options


def read_arrays(group: h5py.Group, skip: tuple[str, ...] = ()) -> dict[str, Any]:
    """All but those whose names start with one of `skip`."""
    names: list[str] = []
    group.visit(names.append)
    items = ((name, h5o.open(group.id, name.encode())) for name in names if not name.startswith(skip))
    return {name: _read(item) for name, item in items if isinstance(item, h5d.DatasetID)}


def _read(dataset: h5d.DatasetID) -> Any:
    array = np.empty(dataset.shape, dataset.dtype.newbyteorder("="))
    dataset.read(h5s.ALL, h5s.ALL, array)
    return array[()]
