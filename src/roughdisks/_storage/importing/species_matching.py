"""Which of the case's species each disk of a file belongs to, and whether the two agree about it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from roughdisks._model.gas import Mixture, inertias
from roughdisks._storage.importing.found_disks import FoundDisks
from roughdisks._storage.importing.text_columns import as_number
from roughdisks._support import checks, files

AGREEMENT = 1e-5  # six significant digits, as files often have


def _by_name(label: str, names: Sequence[str]) -> int | None:
    """In any letter case and spacing, if that is unambiguous."""

    def folded(name: str) -> list[str]:
        return files.plain_spaces(name).casefold().split()

    if label in names:
        return names.index(label)
    alike = [k for k, name in enumerate(names) if folded(name) == folded(label)]
    return alike[0] if len(alike) == 1 else None


def by_label(path: Path, found: FoundDisks, gas: Mixture, first: int) -> Any:
    """For text, whose labels are the species' names, or their numbers from `first`."""
    size = len(gas.species)
    if found.types is None:
        if size > 1:
            raise ValueError(f"{path} must have a column 'species' or 'type', since the case has several")
        return None
    numbers = [as_number(label) for label in found.type_names]
    if set(numbers) == set(range(1, size + 1)):  # from 0, the last would be too high
        first = 1
    places = []
    for label, number in zip(found.type_names, numbers, strict=True):
        place = _by_name(label, gas.names)
        if place is None and number.is_integer():
            place = _by_name(str(int(number)), gas.names)
        if place is None and number - first not in range(size):
            allowed = f"one of {list(gas.names)}, or a number from {first} to {first + size - 1}"
            raise checks.refuse(f"{path}: species", label, allowed)
        places.append(int(number) - first if place is None else place)
    return np.array(places)[found.types]


def by_type(path: Path, found: FoundDisks, gas: Mixture, names: Sequence[str]) -> Any:
    """For a list of types: those in use go by the species' `names`, and the rest by their order."""
    used, index, counts = np.unique(found.types, return_inverse=True, return_counts=True)
    labelled = used[-1] < len(found.type_names)
    labels = [found.type_names[k] if labelled else f"type {k}" for k in used]
    named = [_by_name(label, names) if labelled else None for label in labels]
    spare = (s for s in np.flatnonzero(gas.counts).tolist() if s not in named)
    places = [next(spare, len(names)) if place is None else place for place in named]

    def fits(places: Any) -> bool:
        return np.array_equal(np.bincount(places, counts, len(names)), gas.counts)

    if not fits(places):
        if used[-1] >= len(names) or not fits(used.astype(int)):
            theirs = dict(zip(labels, counts.tolist(), strict=True))
            ours = dict(zip(gas.names, gas.counts.tolist(), strict=True))
            raise ValueError(f"{path} has the disks {theirs}: by name or by order, they must be {ours}")
        places = used.tolist()
    if places != named and any(place is not None for place in named):
        pairs = ", ".join(f"{label!r} as {gas.names[s]!r}" for label, s in zip(labels, places, strict=True))
        found.notes.append(f"The types of {path} can't all be matched by name, and were read thus: {pairs}.")
    return np.array(places)[index]


def contradictions(path: Path, found: FoundDisks, gas: Mixture, index: Any) -> Iterator[tuple[str, str]]:
    """Each property on which the file and the case differ, and a clause that names both values."""
    ours = {
        "diameter": gas.diameters,
        "radius": gas.diameters / 2,
        "mass": gas.masses,
        "moment of inertia": inertias(gas),
    }
    for name, values in found.properties.items():
        expected = ours[name][index]
        wrong = np.flatnonzero(abs(values - expected) > AGREEMENT * expected)
        if len(wrong):
            i = wrong[np.argmax(abs(values - expected)[wrong])]
            theirs, own = f"{name} {values[i]:g}", f"{name} {expected[i]:g}"
            if name == "radius":
                theirs, own = f"{theirs} (diameter {2 * values[i]:g})", f"diameter {2 * expected[i]:g}"
            yield (
                name,
                f"{path} gives disk {i} the {theirs}, but the case gives its species {gas.names[index[i]]!r} "
                f"the {own} ({len(wrong):,} of the {len(values):,} disks differ)",
            )
