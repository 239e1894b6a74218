"""Each figure draws what the paper's caption and text say of it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from roughdisks.theory import figures


def at(line, x):
    return np.interp(x, *line.get_data())


def loci(axes):
    return [lines for lines in axes.collections if not lines.filled]


def test_fig_2_passes_through_equipartition():
    assert_allclose(at(figures.one_species_curve().axes[0].lines[0], [0, 0.5]), [1, np.sqrt(2)])


def test_fig_3_has_the_equipartition_line():
    (contours,) = loci(figures.one_species_map().axes[0])
    beta, alpha = contours.get_paths()[list(contours.levels).index(0)].vertices.T
    assert_allclose(alpha, np.sqrt((1 + beta**2) / 2), atol=3e-3)


def test_fig_4_has_the_triple_and_the_smooth_circles():
    panels = figures.binary_ratios().axes
    assert_allclose([at(axes.lines[-1], 0) for axes in panels], [1.5690, 4.0935, 1.7521], atol=1e-4)
    assert_allclose(panels[2].collections[0].get_offsets()[2], [-1, 1.2124], atol=1e-4)


def test_fig_5_loci_cross_over_at_mimicry(monkeypatch):
    # The loci are lowest near beta = 0, which a few points resolve.
    betas = np.r_[-0.9, -0.5, np.linspace(-0.3, 0.3, 13), 0.5, 0.9]
    monkeypatch.setattr("roughdisks.theory._paper.figures._betas", lambda points: betas)
    panels = figures.phase_diagrams().axes
    lowest = np.array(
        [[lines.get_paths()[0].vertices[:, 1].min() for lines in loci(axes)] for axes in panels]
    )
    assert_allclose([lowest[0, 0], *lowest[2]], [0.651, 0.707, 0.707], atol=1e-3)
    gaps = lowest[:, 1] - lowest[:, 0]
    assert gaps[0] > gaps[1] > 0 > gaps[3]
    regions = [{text.get_text() for text in axes.texts} - {"I", "II"} for axes in panels]
    assert regions == [{"III"}, {"III"}, set(), {"IV"}]


def test_figs_6_to_8_have_the_quoted_masses():
    assert_allclose(at(figures.binary_mimicry().axes[0].lines[1], 2), 1.56541, atol=1e-5)
    assert_allclose(figures.ternary_mimicry().axes[1].lines[2].get_ydata(), 1.56541, atol=1e-5)
    assert_allclose(at(figures.polydisperse_mimicry().axes[0].lines[0], 0), 0.039, atol=5e-4)


@pytest.mark.parametrize(("suffix", "magic"), [(".pdf", b"%PDF"), (".png", b"\x89PNG")])
def test_saving(tmp_path, suffix, magic):
    figures.one_species_curve(tmp_path / f"figure{suffix}")
    content = (tmp_path / f"figure{suffix}").read_bytes()
    assert content.startswith(magic)
    assert b"/Type3" not in content


@pytest.mark.parametrize("name", ["figure.txt", "missing/figure.pdf"])
def test_bad_paths(tmp_path, name):
    with pytest.raises(ValueError, match="path = "):
        figures.one_species_curve(tmp_path / name)
