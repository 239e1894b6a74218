"""Named numeric arrays in an HDF5 group, with checksums."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5o

CHECKSUM_FROM = 64  # values; HDF5's checksums need chunks, which cost more than smaller arrays do
VALUES_PER_CHUNK = 2**17

Arrays = Mapping[str, Any]


def write_arrays(group: h5py.Group, arrays: Arrays) -> None:
    """A name may be a path, whose groups are made as needed."""
    for name, values in arrays.items():
        if np.ndim(values):
            _write_end_to_end(group, name, [np.asarray(values)])
        else:
            group[name] = values


def write_joined(group: h5py.Group, members: Sequence[Arrays]) -> None:
    """Sets of named arrays: each name is one dataset, with the sets' rows end to end. A set may lack some.

    HDF5 takes about as long over a small dataset as over 100 kB, and a replica has seventy small arrays.
    """
    for name, one in {name: values for member in members for name, values in member.items()}.items():
        parts = [member.get(name, one[:0]) for member in members]
        _write_end_to_end(group, name, parts)
        if len(set(rows := [len(part) for part in parts])) > 1:
            write_arrays(group, {f"rows/{name}": rows})


def _write_end_to_end(group: h5py.Group, name: str, parts: Sequence[Any]) -> None:
    starts = np.cumsum([0, *map(len, parts)])
    shape = (int(starts[-1]), *parts[0].shape[1:])
    if math.prod(shape) < CHECKSUM_FROM:
        group[name] = np.concatenate(parts)
        return
    rows = math.ceil(shape[0] / math.ceil(math.prod(shape) / VALUES_PER_CHUNK))
    dataset = group.create_dataset(name, shape, parts[0].dtype, chunks=(rows, *shape[1:]), fletcher32=True)
    for first in range(0, shape[0], rows):  # by chunks, so that a field of the disks is never copied whole
        last = min(first + rows, shape[0])
        inside = range(np.searchsorted(starts, first, "right") - 1, np.searchsorted(starts, last))
        dataset[first:last] = np.concatenate(
            [parts[k][max(first - starts[k], 0) : last - starts[k]] for k in inside]
        )


def read_arrays(group: h5py.Group, skip: tuple[str, ...] = ()) -> dict[str, Any]:
    """All but those whose names start with one of `skip`."""
    names: list[str] = []
    group.visit(names.append)
    # h5py's usual interface would spend longer on its options than on the arrays.
    items = ((name, h5o.open(group.id, name.encode())) for name in names if not name.startswith(skip))
    return {name: _read(item) for name, item in items if isinstance(item, h5d.DatasetID)}


def read_joined(group: h5py.Group, count: int, skip: tuple[str, ...] = ()) -> list[dict[str, Any]]:
    """The `count` sets that `write_joined` was given."""
    joined = read_arrays(group, skip)
    members: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, values in joined.items():
        if not name.startswith("rows/"):
            ends = np.cumsum(joined.get(f"rows/{name}", [len(values) // count] * count)).tolist()
            for member, start, end in zip(members, [0, *ends], ends, strict=False):
                member[name] = values[start:end]
    return members


def _read(dataset: h5d.DatasetID) -> Any:
    array = np.empty(dataset.shape, dataset.dtype.newbyteorder("="))
    dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, array)
    return array[()]
