import numpy as np
import pytest
from helpers import binary
from matplotlib.backends.backend_agg import FigureCanvasAgg

import roughdisks as rd


def inked(figure):
    """The share of the first panel that is coloured."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    left, bottom, right, top = figure.axes[0].bbox.extents.astype(int)
    pixels = np.asarray(canvas.buffer_rgba())[::-1][bottom + 3 : top - 3, left + 3 : right - 3, :3]
    return np.mean(pixels.min(axis=2) < 200)


def test_dilute_disks_are_enlarged_and_the_title_says_so():
    sim = rd.Simulation(binary(400, 0.0005))
    enlarged, true = rd.plots.snapshot(sim), rd.plots.snapshot(sim, magnify=1)
    assert inked(enlarged) > 0.08 and "times their true diameter" in enlarged.get_suptitle()
    assert inked(true) < 0.01 and "times" not in true.get_suptitle()
    assert "times" not in rd.plots.snapshot(rd.Simulation(binary(400, 0.3))).get_suptitle()


def test_a_simulation_looks_like_the_same_run_however_cold():
    gas = binary(50, 0.01, alpha=0.5)
    sim, result = rd.Simulation(gas), rd.run(gas, transient=0, collisions_per_particle=20_000)
    sim.advance(collisions=result.collisions)
    assert not sim.spins.any()  # they have underflowed
    ours, theirs = (rd.plots.snapshot(one).axes[1].collections[0] for one in (sim, result))
    assert np.array_equal(ours.get_offsets(), theirs.get_offsets())
    assert np.asarray(ours.get_array()) == pytest.approx(np.asarray(theirs.get_array()), rel=1e-6)
