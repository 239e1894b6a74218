"""Measurements in rectangles, between walls and under shear."""

import math
from dataclasses import replace

import freud
import numpy as np
import pytest
from hand_made import frame_in, scattered, triangular

import roughdisks as rd
from roughdisks import structure
from roughdisks._model.frame import frame_size
from roughdisks._model.physics import conserves_momentum
from roughdisks.structure import _waves

WALL = rd.Wall()
CHANNEL, CLOSED = rd.Box(60, 5, bottom=WALL), rd.Box(12, 25, bottom=WALL, left=WALL)
SHEARED = rd.Box(30, 20, shear_rate=0.1)


def for_freud(frame):
    (width, height), centred = (
        frame_size(frame),
        np.pad(frame.positions - frame_size(frame) / 2, [(0, 0), (0, 1)]),
    )
    box = freud.Box(width, height, xy=frame.offset / height, is2D=True)
    return box, box.wrap(centred)


@pytest.mark.parametrize(
    ("box", "scale_height"),
    [(rd.Box(15, 40), None), (CHANNEL, None), (CLOSED, None), (rd.Box(40, 1e5, gravity=1, bottom=WALL), 2)],
    ids=["rectangle", "channel", "closed", "barometric"],
)
def test_an_ideal_gas_has_no_pair_correlation_whatever_its_box(box, scale_height):
    frames = [scattered(box, 400, seed, scale_height) for seed in range(20)]
    found = structure.pair_correlation(frames, 7, 7)
    assert found.g_error.max() < 0.02 and (abs(found.g - 1) < 5 * found.g_error).all()


def test_species_that_keep_to_their_own_heights_are_not_correlated():
    frames = [scattered(rd.Box(60, 500, gravity=1, bottom=WALL), 600, seed, 1.5) for seed in range(20)]
    gas = frames[0].gas.replace(species=[rd.Species(300, 1e-3, mass) for mass in (3, 1)])
    species = np.repeat([0, 1], 300)
    stretch = np.c_[np.ones(600), 1 + 2 * species]
    frames = [replace(one, gas=gas, species=species, positions=one.positions * stretch) for one in frames]
    found = structure.pair_correlation(frames, 6, 4)
    assert found.g_error.max() < 0.02 and 0.4 < np.sqrt(np.mean(((found.g - 1) / found.g_error) ** 2)) < 2


def test_disks_are_no_neighbours_through_a_wall():
    positions = np.array([[0.2, 0.2], [0.2, 4.8], [59.7, 0.2]])
    found = structure.pair_correlation(frame_in(CHANNEL, positions), 0.9, 3).g[0, 0]
    apart = structure.pair_correlation(frame_in(CHANNEL, positions[:2]), 0.9, 3).g[0, 0]
    assert (found > 0).tolist() == [False, True, False] and not np.nansum(apart)


@pytest.mark.parametrize(("box", "offset"), [(rd.Box(30, 20), 0), (SHEARED, 11.3)], ids=["plain", "sheared"])
def test_pairs_and_hexatic_order_are_freuds(box, offset):
    frame = scattered(box, 500, offset=offset)
    frame.positions[:450] *= 0.4  # a cluster in a void, so that some neighbours are far apart
    system = for_freud(frame)
    theirs = freud.density.RDF(10, 5, normalization_mode="finite_size").compute(system).rdf
    assert structure.pair_correlation(frame, 5, 10).g[0, 0] == pytest.approx(theirs, rel=2e-3)
    bonds, found = freud.locality.Voronoi().compute(system).nlist, structure.hexatic_order(frame)
    psi = freud.order.Hexatic(6).compute(system, bonds).particle_order
    assert np.array_equal(found.neighbours, bonds.neighbor_counts) and found.neighbours.mean() == 6
    assert found.psi_6 == pytest.approx(psi, abs=2e-3)  # freud has single precision
    assert (found.global_order, found.local_order) == pytest.approx(
        (abs(psi.mean()), abs(psi).mean()), abs=1e-4
    )


def test_hexatic_order_of_lattices():
    sites, width, height = triangular(10, 12)
    assert structure.hexatic_order(frame_in(rd.Box(width, height), sites)).psi_6 == pytest.approx(1)
    assert structure.hexatic_order(frame_in(rd.Box(height, width), sites[:, ::-1])).psi_6 == pytest.approx(-1)
    for lid in (height, 1e6):
        pile = structure.hexatic_order(frame_in(rd.Box(width, lid, gravity=1, bottom=WALL), sites))
        assert pile.psi_6 == pytest.approx(1) and np.bincount(pile.neighbours).tolist() == [0] * 4 + [
            20,
            0,
            100,
        ]
    square = structure.hexatic_order(frame_in(rd.Box(8, 8), np.indices((8, 8)).reshape(2, -1).T + 0.5))
    assert square.local_order < 1e-9 and (square.neighbours == 4).all()


@pytest.mark.parametrize(
    ("box", "offset"),
    [(rd.Box(20, 30.7), 0), (rd.Box(30.7, 20, shear_rate=0.1), -13.7), (CHANNEL, 0)],
    ids=["plain", "sheared", "walled"],
)
def test_structure_factors_are_the_direct_sums(box, offset, monkeypatch):
    monkeypatch.setattr(_waves, "_TILE", 6)
    frame, side = scattered(box, 50, offset=offset), max(box.width, box.height)
    own = frame.velocities - frame.velocities.mean(axis=0) * conserves_momentum(frame.gas)
    own[:, 0] -= box.shear_rate * (frame.positions[:, 1] - box.height / 2)
    whole = np.mgrid[-20:21, -20:21].reshape(2, -1).T
    whole = whole[whole[:, 1] == 0] if box.walls else whole
    k = 2 * math.pi * whole @ np.linalg.inv([[box.width, 0], [offset, box.height]]).T
    ring, waves = np.rint(np.hypot(*k.T) * side / 2 / math.pi), np.exp(1j * k @ frame.positions.T)
    found = structure.structure_factors(frame, 9)
    for n, size, density, across in zip(range(1, 10), found.k, found.density, found.transverse, strict=True):
        (kx, ky), (px, py) = k[ring == n].T, (waves[ring == n] @ own).T
        assert size == pytest.approx(np.hypot(kx, ky).mean())
        assert density == pytest.approx(np.mean(abs(waves[ring == n].sum(axis=1)) ** 2) / 50)
        assert across == pytest.approx(
            np.mean(abs(kx * py - ky * px) ** 2 / (kx**2 + ky**2)) / (own**2).sum() * 2
        )


def test_what_has_no_meaning_is_refused_by_name():
    with pytest.raises(ValueError, match="walls on all four sides"):
        structure.structure_factors(scattered(CLOSED, 20))
    with pytest.raises(ValueError, match="shear_rate"):
        structure.mean_square_displacement([scattered(SHEARED, 20)] * 2)
    with pytest.raises(ValueError, match="at most 30"):
        structure.pair_correlation(scattered(CHANNEL, 20), 31)


@pytest.mark.parametrize(
    "box", [SHEARED, rd.Box(30, 20, bottom=rd.Wall(beta=0, velocity=1))], ids=["sheared", "walled"]
)
def test_a_linear_flow_has_one_vorticity_up_to_the_edges(box):
    sites, log_temperature = np.indices((30, 20)).reshape(2, -1).T + 0.5, math.log(4)
    scaled = np.outer(0.1 * (sites[:, 1] - 10), [1, 0]) / 2
    found = structure.fields(frame_in(box, sites, scaled, log_temperature=log_temperature), 6)
    assert found.flow.shape == (6, 4, 2) and found.true_vorticity == pytest.approx(-0.1)
    assert found.true_flow[2, :, 0] == pytest.approx(0.1 * (found.y - 10))
    assert found.true_temperature == pytest.approx(0 if box.shear_rate else 0.01 * 2 / 2 * 25 / 24)


def test_a_bouncing_layer_keeps_its_flow_and_its_disks():
    box = rd.Box(10, 1000, gravity=1, bottom=rd.Wall(amplitude=1, frequency=1))
    sites = np.indices((10, 10)).reshape(2, -1).T + np.array([0.5, -0.5])
    frame = frame_in(box, sites, np.tile([3.0, 2.0], (100, 1)), diameter=0.5)
    found = structure.fields(frame, (1, 2), height=8)
    assert found.flow[0] == pytest.approx(np.array([[0, 2], [0, 2]]))  # only x is free to drift
    assert found.packing_fraction[0] == pytest.approx(np.array([50, 40]) * math.pi / 16 / 40)
    later = replace(frame, positions=sites + np.array([0.25, 3]), images=frame.images + np.array([7, 0]))
    assert structure.mean_square_displacement([frame, later]).by_axis[1, 0] == pytest.approx([0, 9])


def test_images_may_wrap_between_one_disk_and_the_next():
    first = frame_in(rd.Box(10, 10), np.array([[9.0, 5], [1, 5]]))
    later = replace(first, images=np.array([[2**31 - 1, 0], [-(2**31), 0]], np.int32))
    assert structure.mean_square_displacement([first, later]).squared[1, 0] == pytest.approx(5**2)
