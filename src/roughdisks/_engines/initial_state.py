"""Initial states: equilibrium positions, and Maxwellian velocities and spins."""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roughdisks._engines import placement, readout
from roughdisks._engines.edmd import EventEngine
from roughdisks._engines.engine import Engine
from roughdisks._engines.geometry import box_of
from roughdisks._engines.limits import check_box, check_can_simulate
from roughdisks._engines.units import scaled
from roughdisks._model.gas import Mixture
from roughdisks._model.start import Motion, State
from roughdisks._support import checks, sums
from roughdisks._support.checks import Floats
from roughdisks._support.progress import Progress


def generator(seed: int, replica: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replica,)))


def check_can_generate(gas: Mixture) -> None:
    check_can_simulate(gas)
    if gas.packing_fraction is None or gas.packing_fraction > placement.MAX_PACKING_FRACTION:
        allowed = f"given, and at most {placement.MAX_PACKING_FRACTION}, to place disks at random"
        raise checks.refuse("packing_fraction", gas.packing_fraction, allowed)
    check_box(gas, box_of(gas), "packing_fraction", gas.packing_fraction)


def generate(
    gas: Mixture, motion: Motion, rng: np.random.Generator, progress: Progress | None = None, threads: int = 1
) -> EventEngine:
    """Disks in the order of their species, at equilibrium positions, with the given motion."""
    check_can_generate(gas)
    positions, seconds = _equilibrium_positions(gas, rng, progress or (lambda done: None), threads)
    engine = EventEngine(gas, box_of(gas))
    engine.helpers_seconds = seconds
    _place(engine, positions, species_index(gas))
    del positions
    engine.start(*maxwellian(gas, motion, rng))
    engine.seed_noise(rng)
    return engine


def adopt(gas: Mixture, state: State) -> EventEngine:
    """An engine that starts from a user's own disks. Its gas has the packing fraction of their box."""
    check_can_simulate(gas)
    box = box_of(gas) if state.box is None and gas.packing_fraction else state.box
    count, box = int(gas.counts.sum()), checks.number("box", box, 0, above=True)
    check_box(gas, box, "box", box)
    positions = _array("positions", state.positions, (count, 2))
    velocities = _array("velocities", state.velocities, (count, 2))
    spins = np.zeros(count) if state.spins is None else _array("spins", state.spins, (count,))
    index = species_index(gas) if state.species is None else _array("species", state.species, (count,))
    for i in np.flatnonzero(~np.isin(index, range(len(gas.species))))[:1]:
        raise checks.refuse(f"species[{i}]", index[i], f"a whole number from 0 to {len(gas.species) - 1}")
    index = index.astype(np.uint16)
    if ((found := np.bincount(index, minlength=len(gas.species))) != gas.counts).any():
        raise ValueError(f"species has {found.tolist()} disks of each kind: must be {gas.counts.tolist()}")
    positions %= box
    try:
        placement.check_no_overlaps(positions, (gas.diameters / 2)[index], box, state.resolution)
    except ValueError as error:  # a note on the file's diameters may be the cause
        raise ValueError(". ".join([str(error), *(state.notes or ())])) from None
    covered = math.pi / 4 * sums.dot(gas.counts, (gas.diameters / box) ** 2)
    engine = EventEngine(gas.replace(packing_fraction=covered), box)
    _place(engine, positions, index)
    engine.start(velocities, spins)
    return engine


def complete(gas: Mixture, motion: Motion, state: State, rng: np.random.Generator) -> State:
    """Disks without velocities get Maxwellian ones, and Maxwellian spins unless they have their own."""
    if state.velocities is not None:
        return state
    velocities, spins = maxwellian(gas, motion, rng)
    order = slice(None) if state.species is None else np.argsort(np.argsort(state.species, kind="stable"))
    return state._replace(
        velocities=velocities[order], spins=spins[order] if state.spins is None else state.spins
    )


def species_index(gas: Mixture) -> NDArray[np.uint16]:
    return np.repeat(np.arange(len(gas.species), dtype=np.uint16), gas.counts)


def maxwellian(gas: Mixture, motion: Motion, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Velocities without net momentum, and spins, scaled to have the given temperatures and mean spins."""
    count, ends = int(gas.counts.sum()), np.cumsum(gas.counts)
    velocities, spins = rng.standard_normal((count, 2)), rng.standard_normal(count)
    present = np.flatnonzero(gas.counts)
    members = [slice(ends[s] - gas.counts[s], ends[s]) for s in present]
    for s, own in zip(present, members, strict=True):
        if gas.counts[s] > 1:
            velocities[own] -= velocities[own].mean(axis=0)
            spins[own] -= spins[own].mean()
        velocities[own] *= math.sqrt(motion.translational[s] / gas.masses[s] / np.mean(velocities[own] ** 2))
        spins[own] *= math.sqrt(motion.spin_variance[s] / np.mean(spins[own] ** 2))
        spins[own] += motion.mean_spin[s]
    # Only a species of one disk leaves any momentum here, and removing it shifts the temperatures a little.
    momentum = sum(
        gas.masses[s] * velocities[own].sum(axis=0) for s, own in zip(present, members, strict=True)
    )
    velocities -= momentum / sums.dot(gas.counts, gas.masses)
    return velocities, spins


def _equilibrium_positions(
    gas: Mixture, rng: np.random.Generator, progress: Progress, threads: int
) -> tuple[Floats, float]:
    """Scatter the disks, then let them move elastically: the pushing leaves too many nearly in contact.

    Also returns the CPU time of other threads.
    """
    box, index, count = box_of(gas), species_index(gas), int(gas.counts.sum())
    positions = placement.scatter(index, gas.diameters / 2, box, rng, lambda done: progress(done / 4))
    engine = EventEngine(_elastic(gas), box)
    engine.threads = threads
    _place(engine, positions, index)
    del positions
    engine.start(rng.standard_normal((count, 2)), np.zeros(count))
    # Ten diameters of flight or ten collisions each, whichever is less; dense gases need more.
    rounds = 10 + 200 * max(0.0, (gas.packing_fraction or 0) - 0.3)
    flight = min(gas.diameters[gas.counts > 0].max(), float(scaled(engine.free_path, engine.units.length)))
    engine.advance_time(rounds * flight / math.sqrt(2), progress=lambda done: progress((1 + 3 * done) / 4))
    engine.release()
    return readout.positions(engine), engine.helpers_seconds


@functools.lru_cache(maxsize=1)  # for the next replica
def _elastic(gas: Mixture) -> Mixture:
    """Equilibrium positions don't depend on the masses, and equal ones get there soonest."""
    return gas.replace(species=[replace(one, mass=1.0) for one in gas.species], alpha=1, beta=-1, drive=None)


def _place(engine: Engine, positions: Floats, index: NDArray[np.uint16]) -> None:
    engine.disks["species"] = index
    engine.disks["x"], engine.disks["y"] = scaled(positions.T, -engine.units.length)


def _array(key: str, value: Any, shape: tuple[int, ...]) -> Floats:
    """A finite copy of the user's array."""
    try:
        array = np.array(value, order="C").astype(float, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise checks.refuse(key, value, f"an array of real numbers, of shape {shape}") from None
    if array.shape != shape:
        raise ValueError(f"{key} has shape {array.shape}: must be {shape}, for the gas's {shape[0]} disks")
    for place in np.argwhere(~(abs(array) < 1e150))[:1]:
        raise checks.refuse(f"{key}[{place[0]}]", array[place[0]], "finite, and below 1e150")
    return array
