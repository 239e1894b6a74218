"""The event loop misses no collision and invents none."""

import itertools

import numpy as np
import pytest
from all_pairs import follow
from helpers import assert_layouts_agree, binary, energy, force_layout, one_species, same_state, smallest_gap
from hypothesis import given, settings
from hypothesis import strategies as st

import roughdisks as rd
from roughdisks._engines.edmd import cell_layout
from roughdisks._engines.edmd.event_loop import EventLoop
from roughdisks.kernels.search import cells


def ternary(count, phi):
    species = [rd.Species(count, 1, 1, 0.3), rd.Species(count, 1.7, 5, 0.5), rd.Species(count, 0.4, 0.3, 1)]
    alpha = [[0.9, 0.95, 1], [0.95, 0.85, 0.9], [1, 0.9, 0.97]]
    return rd.Mixture(species, alpha, [[0.5, -0.3, 1], [-0.3, 0.9, -1], [1, -1, 0]], phi)


def clustered():
    sim = rd.Simulation(one_species(400, 0.15, 0.6, 0.5))
    sim.advance(collisions=15_000)
    return sim


def crowded_corner():
    """A dense patch in a box whose cells are sized for a near vacuum."""
    x = 1.02 * np.array(list(itertools.product(range(-7, 7), repeat=2)))
    rng = np.random.default_rng(1)
    v, spins = rng.normal(size=x.shape), rng.normal(size=len(x))
    return rd.Simulation.from_state(one_species(len(x), None, 1, 1), x, v, spins, box=1e5)


def boxed_giant():
    """A disk so nearly as wide as the box that it lies in some cells twice, with small ones in the corner."""
    x = [(0, 0), (10.25, 10.25), (8.9, 10), (10, 8.8), (11.6, 10.4), (10.1, 11.7)]
    gas = binary(6, None, 1, 1, size=20, mass=3, large=1)
    v = np.random.default_rng(1).normal(size=(6, 2))
    return rd.Simulation.from_state(gas, x, v, species=[1, 0, 0, 0, 0, 0], box=20.5)


CASES = {
    **{
        f"ternary, phi {phi}": lambda phi=phi: rd.Simulation(ternary(30, phi))
        for phi in (1e-3, 0.05, 0.3, 0.7)
    },
    **{
        f"{count} disks, phi {phi}": lambda count=count, phi=phi: rd.Simulation(
            binary(count, phi, 1, 1, 1.3, 2)
        )
        for count, phi in ((2, 0.001), (2, 0.3), (2, 0.7), (3, 0.5), (4, 0.2), (7, 0.6), (12, 0.4))
    },
    "size ratio 20": lambda: rd.Simulation(binary(200, 0.4, 0.95, 0.5, size=20, mass=400, large=3)),
    "one giant": lambda: rd.Simulation(binary(100, 0.6, 0.95, 0.5, size=20, mass=400, large=1)),
    "boxed giant": boxed_giant,
    "mass ratio 1e8": lambda: rd.Simulation(binary(100, 0.1, 1, 1, mass=1e8)),
    "speed ratio 1e6": lambda: rd.Simulation(binary(100, 0.1, 1, 0, large=97), translational=[1e12, 1]),
    "spins 1e6 times the speeds": lambda: rd.Simulation(binary(100, 0.1, 1, -0.999999), rotational=1e12),
    "huge box": lambda: rd.Simulation(binary(30, 1e-6, 1, 1)),
    "clustered": clustered,
    "crowded cells": crowded_corner,
}


@pytest.mark.parametrize("name", CASES)
def test_follows_all_pairs_event_by_event(name):
    sim = CASES[name]()
    # The reference sees a contact a million diameters away only to round-off.
    follow(sim, 400, tolerance=1e-5 if name == "huge box" else 1e-7)
    if name != "crowded cells":
        sim.advance(collisions=3000)  # through rescalings, and late in a stretch, where float32 is poorest
        follow(sim, 200, tolerance=1e-5)


@pytest.mark.parametrize("name", CASES)
def test_cells_and_vector_path_never_change_a_bit(name):
    """One missed collision in thousands would part the runs."""
    collisions = {"huge box": 1500, "crowded cells": 1500}.get(name, 20_000)
    assert_layouts_agree(CASES[name], lambda sim: sim.advance(collisions=collisions))


@given(
    side=st.integers(2, 6),
    spacing=st.sampled_from([1.1, 1.25, 1.5, 2, 3, 4]),
    alpha=st.sampled_from([0.75, 1]),
    beta=st.sampled_from([-1, 0, 1]),
    seed=st.integers(0, 2**32),
)
def test_cells_never_change_the_order_of_simultaneous_collisions(side, spacing, alpha, beta, seed):
    """On a lattice with whole velocities, collisions tie with each other and with cell crossings."""
    x = spacing * np.array(list(itertools.product(range(side), repeat=2)))
    v = np.random.default_rng(seed).integers(-2, 3, x.shape)
    v[0] = 3, 1  # so that some disks meet
    assert_layouts_agree(
        lambda: rd.Simulation.from_state(one_species(len(x), None, alpha, beta), x, v, box=side * spacing),
        lambda sim: sim.advance(time=20),
    )


def test_both_disks_choose_the_same_of_two_images_met_at_once():
    def wedged():
        x, v = [(0, 0), (0.875, 0.875)], [(1, 0), (-1, 0)]
        return rd.Simulation.from_state(one_species(2, None, 1, 0.5), x, v, box=1.75)

    assert_layouts_agree(wedged, lambda sim: sim.advance(collisions=20))


@pytest.mark.parametrize("sparse", [True, False])
@pytest.mark.parametrize("box", [1e3, 1e6, 1e8])
def test_float32_keeps_grazing_collisions(box, sparse, monkeypatch):
    """Pairs that clip each other by less than float32 can see, after a long flight."""
    force_layout(monkeypatch, sparse, 2 / 9.1)
    rng, depth = np.random.default_rng(2), 1e-13 * box
    for hits in [True, False] * 40:
        angle, drift = rng.uniform(0, 2 * np.pi), rng.normal(size=2)
        along, across = np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])
        start = rng.uniform(0, box, 2)
        x = [start, start + 0.3 * box * along + (1 - depth if hits else 1 + depth) * across]
        sim = rd.Simulation.from_state(one_species(2, None), x, [drift + along, drift], box=box)
        sim.advance(time=0.31 * box)
        assert sim.collisions == hits


@settings(max_examples=40)
@given(
    count=st.integers(2, 40),
    phi=st.floats(0.001, 0.5),
    size=st.floats(1, 5),
    mass=st.floats(0.01, 100),
    alpha=st.floats(0.8, 1),
    beta=st.floats(-1, 1),
    seed=st.integers(0, 2**32),
)
def test_random_mixtures_follow_all_pairs(count, phi, size, mass, alpha, beta, seed):
    follow(rd.Simulation(binary(count, phi, alpha, beta, size, mass), seed), 30)


@pytest.mark.parametrize("beta", [-1, 1])
def test_elastic_disks_keep_their_energy_and_never_overlap(beta):
    sim = rd.Simulation(binary(1000, 0.4, 1, beta))
    initial = energy(sim)
    for _ in range(100):
        sim.advance(collisions=100_000)
        assert smallest_gap(sim) > -1e-11
    assert sim.collisions == 10**7
    assert energy(sim) == pytest.approx(initial, rel=1e-10)
    assert sim.guarded_collisions == 0


def test_prefetching_gas_stays_whole():
    sim = rd.Simulation(binary(60_000, 0.3, 1, 1))
    initial = energy(sim)
    sim.advance(collisions=300_000)
    assert smallest_gap(sim) > -1e-11
    assert energy(sim) == pytest.approx(initial, rel=1e-12)


def test_a_clustering_gas_is_the_same_while_its_cells_follow_it():
    """Large enough to prefetch, and long enough to be laid out anew several times as it clumps."""
    assert_layouts_agree(
        lambda: rd.Simulation(one_species(4000, 0.03, 0.6, 0)),
        lambda sim: sim.advance(collisions=1_000_000),
        layouts=[(False, 4)],
    )


@pytest.fixture
def few_layouts(monkeypatch):
    """Fail, where cells that are laid out again and again would hang."""
    count, layout = itertools.count(), EventLoop._layout

    def counted(loop, gas):
        assert next(count) < 300
        return layout(loop, gas)

    monkeypatch.setattr(EventLoop, "_layout", counted)


def square_patch(side):
    return 10 + 1.2 * np.array(list(itertools.product(range(side), repeat=2)))


def test_large_patch_in_one_cell_gets_going_and_gets_finer_cells(few_layouts):
    x = square_patch(150)
    v = np.random.default_rng(0).normal(size=x.shape)
    sim = rd.Simulation.from_state(one_species(len(x), None), x, v, box=5000)
    sim.advance(collisions=1)
    first_width = sim._engine.loop.grid["width"]
    sim.advance(collisions=50_000)
    assert sim._engine.loop.grid["width"] < first_width / 4 and smallest_gap(sim) > -1e-9


def test_clumps_that_fill_cells_as_they_fly_and_never_meet_say_so(few_layouts):
    x = np.vstack([square_patch(10), square_patch(10) + np.array([0, 1000])])
    v = np.repeat([[1, 0], [-1, 0]], 100, axis=0)
    sim = rd.Simulation.from_state(one_species(200, None), x, v, box=2000)
    with pytest.raises(rd.SimulationError, match="never to meet"):
        sim.advance(collisions=1)


def test_watching_changes_nothing():
    quiet, watched = (rd.Simulation(binary(100, 0.1, 0.9, 0.5), seed=5) for _ in range(2))
    rng = np.random.default_rng(0)
    while watched.collisions < 30_000:
        watched.advance(collisions=rng.integers(200))
        watched.advance(time=rng.uniform(0, 0.02) * watched.time)
        _ = watched.positions, watched.velocities, watched.translational
        if rng.random() < 0.2:
            watched._engine.release()
    watched.advance(collisions=1)
    quiet.advance(collisions=watched.collisions)
    assert same_state(quiet, watched)
    other = rd.Simulation(quiet.gas, seed=6)
    other.advance(collisions=quiet.collisions)
    assert not same_state(quiet, other)


def test_bounding_boxes_margin_keeps_a_graze_along_the_edge_of_the_box():
    """Two disks that overlap sideways by round-off alone may be rounded into different rows of cells.

    Fails without `bounding_box.BOX_MARGIN`. The third disk sets the unit of speed, and meets neither.
    """
    rng, hits = np.random.default_rng(3), 0
    for _ in range(400):
        diameter, box = rng.uniform(0.5, 1), rng.uniform(20, 200)
        low, high = diameter / 2, box - diameter / 2 + rng.integers(-1, 2) * np.spacing(box)
        x, v = [(5, low), (5 + 1e-5, high), (0, box / 2)], [(1e-7, 0), (-1e-7, 0), (1, 0)]
        gas = rd.Mixture([rd.Species(3, diameter, 1)], 1, -1)
        sim = rd.Simulation.from_state(gas, x, v, box=box)
        sim.advance(time=100)
        gap = abs(high - low - box) - diameter
        assert sim.collisions == (gap < 0) or gap == 0
        hits += sim.collisions
    assert 100 < hits < 300


def test_a_lattice_whose_collisions_all_come_at_once_keeps_their_order():
    """So many ties overflow the event queue's sort into its heap."""
    x = 3.0 * np.array(list(itertools.product(range(40), repeat=2)))
    v = np.column_stack([np.where(x[:, 0] % 6, -1, 1), np.zeros(len(x))])
    order = np.random.default_rng(0).permutation(len(x))
    sim = rd.Simulation.from_state(one_species(len(x), None), x[order], v[order], box=120)
    listed = sim.advance(collisions=2400, record=True)
    assert listed.time.tolist() == [1] * 800 + [3] * 800 + [5] * 800
    for pairs in listed.disks.reshape(3, 800, 2):
        assert sorted(pairs.flat) == list(range(1600)) and (np.diff(pairs[:, 0]) > 0).all()


@pytest.mark.parametrize("size", [0, 30])
@pytest.mark.parametrize("name", ["ternary, phi 0.05", "speed ratio 1e6", "boxed giant", "clustered"])
def test_the_length_of_the_windows_never_changes_a_bit(name, size, monkeypatch):
    usual = CASES[name]()
    usual.advance(collisions=20_000)
    monkeypatch.setattr(cell_layout, "WINDOW_SIZE", size)
    forced = CASES[name]()
    forced.advance(collisions=20_000)
    np.testing.assert_equal(usual._engine.snapshot(), forced._engine.snapshot())


def test_no_collision_is_missed_when_the_cells_fill_up_during_pending_events(monkeypatch):
    """Two disks cross into a cell that resting disks have filled, just when no spare block is left."""
    force_layout(monkeypatch, False, 2)
    x = [(32 + 1.5 * k, 50) for k in range(16)] + [(5, 32), (32, 5)]
    sim = rd.Simulation.from_state(one_species(18, None), x, [(0, 0)] * 16 + [(1, 0), (0, 1)], box=90)
    sim.advance(time=1e-3)
    loop = sim._engine.loop
    loop.grid["blocks_used"] = len(loop.search.cells.lanes) // cells.BLOCK
    assert sim.advance(time=30, record=True).time == pytest.approx([27 - 0.5**0.5])
