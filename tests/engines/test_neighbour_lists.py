"""Neighbour lists find the very collisions that the cells do, and are used where they pay."""

import itertools

import numpy as np
import pytest
from all_pairs import follow
from helpers import binary, one_species
from hypothesis import given, settings
from hypothesis import strategies as st

import roughdisks as rd
from roughdisks._engines.edmd import cell_layout, event_loop
from roughdisks._engines.edmd import event_engine as edmd
from roughdisks.kernels.compiler.simd import WIDTH


def uses_lists(sim):
    return sim._engine.loop.search.lists is not None


def by_lists_and_by_cells(start, advance, neighbours=cell_layout.NEIGHBOURS):
    """Returns the longest list that was seen, or 0 if there was none."""
    longest, states, run = 0, [], event_loop.EventLoop.run

    def watched(loop, *arguments):
        nonlocal longest
        arrived = run(loop, *arguments)
        if loop.search.lists and loop.grid["listed"] == len(loop.search.predictions):
            longest = max(longest, loop.search.lists.lengths.max())
        return arrived

    for most_rebuilds in (1e3, 0):
        with pytest.MonkeyPatch.context() as monkeypatch:
            monkeypatch.setattr(event_loop, "MOST_REBUILDS", most_rebuilds)
            monkeypatch.setattr(cell_layout, "NEIGHBOURS", neighbours)
            sim = start()
            monkeypatch.setattr(event_loop.EventLoop, "run", watched)
            advance(sim)
        states.append(sim._engine.snapshot())
    assert not uses_lists(sim)
    np.testing.assert_equal(*states)
    return longest


GASES = {
    "dense": lambda: rd.Simulation(one_species(400, 0.65, 1, 1)),
    "crystal": lambda: rd.Simulation(one_species(418, 0.8, 0.95, 0.5)),
    "two sizes": lambda: rd.Simulation(binary(400, 0.7, 0.95, 0.5, size=1.4, mass=2)),
    "dilute": lambda: rd.Simulation(binary(400, 0.002, 0.9, 0.5)),
    "collapsing": lambda: rd.Simulation(one_species(400, 0.4, 0.3, 0)),
    "noise": lambda: rd.Simulation(one_species(400, 0.6, 0.9, 0.5).replace(drive=rd.Drive(1, 1))),
    "friction": lambda: rd.Simulation(one_species(400, 0.6, 0.9, 0.5).replace(friction=0.1)),
    "rectangle": lambda: rd.Simulation(one_species(800, 0.6, 1, 0).replace(box=rd.Box(aspect=4))),
    "mass ratio 1e8": lambda: rd.Simulation(binary(400, 0.6, 1, 1, size=1.1, mass=1e8)),
    "speed ratio 1e6": lambda: rd.Simulation(
        binary(400, 0.5, 1, 0, size=1.1, large=397), translational=[1e12, 1]
    ),
}


@pytest.mark.parametrize("name", GASES)
def test_lists_never_change_a_bit(name):
    def advance(sim):
        for _ in range(10):
            sim.advance(collisions=10_000)
        sim.advance(time=sim.time / 100)

    assert by_lists_and_by_cells(GASES[name], advance) > 0


@pytest.mark.parametrize(("neighbours", "longest"), [(7, range(1, WIDTH + 1)), (22, range(WIDTH + 1, 33))])
def test_lists_may_be_short_or_longer_than_a_block(neighbours, longest):
    assert by_lists_and_by_cells(GASES["dense"], lambda sim: sim.advance(50_000), neighbours) in longest


def test_lists_that_overflow_give_way_to_cells():
    assert by_lists_and_by_cells(GASES["dense"], lambda sim: sim.advance(20_000), neighbours=36) == 0


@settings(max_examples=30)
@given(
    spacing=st.sampled_from([1.0625, 1.25, 1.5, 2]),
    alpha=st.sampled_from([0.75, 1]),
    beta=st.sampled_from([-1, 0, 1]),
    seed=st.integers(0, 2**32),
)
def test_lists_never_change_the_order_of_simultaneous_collisions(spacing, alpha, beta, seed):
    x = spacing * np.array(list(itertools.product(range(12), repeat=2)))
    v = np.random.default_rng(seed).integers(-2, 3, x.shape)
    assert by_lists_and_by_cells(
        lambda: rd.Simulation.from_state(one_species(len(x), None, alpha, beta), x, v, box=12 * spacing),
        lambda sim: sim.advance(time=3),
    )


@pytest.mark.parametrize("name", ["dense", "two sizes"])
def test_a_dense_gas_chooses_lists_and_follows_all_pairs(name):
    sim = GASES[name]()
    sim.advance(collisions=9000)
    assert uses_lists(sim)
    follow(sim, 150, tolerance=1e-7)


@pytest.mark.parametrize(
    "gas",
    [one_species(1000, 0.3), one_species(16, 0.7), binary(400, 0.6, size=10, large=4)],
    ids=["moderate density", "small box", "large disks"],
)
def test_other_gases_keep_to_cells(gas):
    sim = rd.Simulation(gas)
    sim.advance(collisions=1000)
    assert not uses_lists(sim)


@pytest.mark.parametrize("most_rebuilds", [0, 1e3], ids=["cells", "lists"])
def test_touching_disks_that_close_by_less_than_float32_can_see_collide(most_rebuilds, monkeypatch):
    """Both fly fast, so that float32 may take them for parting. The others only fill the box."""
    monkeypatch.setattr(event_loop, "MOST_REBUILDS", most_rebuilds)
    rng, others = np.random.default_rng(4), list(itertools.product(np.arange(2.5, 60, 5), repeat=2))
    for _ in range(60):
        angle, drift = rng.uniform(0, 2 * np.pi), rng.uniform(0.5, 1, 2)
        along, across = np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])
        x = [(10, 10), (10, 10) + (1 + 1e-10) * along, *others]
        v = [drift + 1e-9 * along + 4e-8 * across, drift, *np.zeros((len(others), 2))]
        sim = rd.Simulation.from_state(one_species(len(x), None), x, v, box=60)
        sim.advance(time=0.2)
        assert sim.collisions == 1 and uses_lists(sim) == bool(most_rebuilds)


def test_rows_that_stream_past_each_other_go_back_to_cells_and_meet_in_the_end(monkeypatch):
    """Rebuilding their lists must not count as the work of disks that never meet."""
    monkeypatch.setattr(event_loop, "WORK_PER_CALL", 20_000)
    monkeypatch.setattr(edmd, "WORK_PER_CALL", 20_000)
    x = 1.1 * np.array(list(itertools.product(range(20), repeat=2)))
    v = np.column_stack([np.tile([1, -1], 200), np.random.default_rng(0).normal(0, 2e-4, 400)])
    sim = rd.Simulation.from_state(one_species(400, None), x, v, box=22)
    sim.advance(time=1)
    assert uses_lists(sim)
    sim.advance(collisions=10)
    assert not uses_lists(sim)


def test_a_patch_that_overflows_the_lists_costs_no_memory():
    x = 1.01 * np.array([(k + m % 2 / 2, m * 0.75**0.5) for k in range(45) for m in range(45)])
    v = np.random.default_rng(0).normal(size=x.shape)
    sim = rd.Simulation.from_state(one_species(len(x), None, 0.5), x, v, box=600)
    sim.advance(collisions=300_000)
    loop = sim._engine.loop
    assert loop._most_rebuilds < event_loop.MOST_REBUILDS and loop.search.cells.lanes.nbytes < 50e6
