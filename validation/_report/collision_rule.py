"""A drawing of the collision rule, for the report and the manual."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from roughdisks.validation._report import drawing

ALPHA, BETA, FRICTION, KAPPA = 0.9, 0.4, 0.2, 0.5
BLUE, RED = drawing.COLOURS[1:3]


def collision_rule() -> Figure:
    figure, (contact, slips) = drawing.canvas(1, 2, height=3.6, width_ratios=[1.15, 1])
    _contact(contact)
    _slips(slips)
    return figure


def _contact(axes: Any) -> None:
    def arrow(start: Any, end: Any, text: str, at: Any, colour: str = "k", bend: float = 0) -> None:
        style: dict[str, Any] = {
            "arrowstyle": "-|>",
            "mutation_scale": 12,
            "shrinkA": 0,
            "shrinkB": 0,
            "zorder": 3,
        }
        axes.add_patch(FancyArrowPatch(start, end, color=colour, connectionstyle=f"arc3,rad={bend}", **style))
        axes.text(*at, text, color=colour, ha="center", va="center")

    for name, x, radius in (("i", -1.0, 1.0), ("j", 1.3, 1.3)):
        axes.add_patch(Circle((x, 0), radius, facecolor="0.93", edgecolor="0.3"))
        axes.plot(x, 0, "k.")
        top = 1.12 * radius
        arrow((x + 0.45, top - 0.05), (x - 0.45, top - 0.05), rf"$\omega_{name}$", (x, top + 0.24), bend=0.25)
    arrow((-1, 0), (-0.45, -0.65), "$v_i$", (-0.85, -0.48))
    arrow((1.3, 0), (0.7, 0.5), "$v_j$", (1.15, 0.42))
    arrow((0, 0), (0.8, 0), "$J_n$", (0.62, -0.2), BLUE)
    arrow((0, 0), (0, -0.55), "$J_t$", (0.3, -0.52), RED)
    arrow((-2.2, -1.2), (-1.7, -1.2), "$n$", (-1.55, -1.2), "0.35")
    arrow((-2.2, -1.2), (-2.2, -1.7), "$t$", (-2.05, -1.65), "0.35")
    axes.set(
        xlim=(-2.4, 2.7), ylim=(-1.85, 1.9), aspect="equal", title="The impulse on $j$; $i$ gets the opposite"
    )
    axes.set_axis_off()


def _slips(axes: Any) -> None:
    """Experiments measure beta and the friction from this plot."""
    before, change = np.array([0, 2.0]), FRICTION * (1 + ALPHA) * (1 + KAPPA) / KAPPA
    limit = change / (1 + BETA)
    axes.plot(before, -BETA * before, "--", color="0.35", linewidth=1, label="without friction")
    axes.plot([0, limit], [0, -BETA * limit], color=BLUE, label=r"sticking: $w' = -\beta w$")
    axes.plot([limit, 2], [-BETA * limit, 2 - change], color=RED, label=r"sliding: $J_t = \mu J_n$")
    axes.annotate("$c$", (limit, -BETA * limit), (0, -13), textcoords="offset points", ha="center")
    drawing.zero_line(axes)
    axes.legend(frameon=False, loc="upper left")
    axes.set(
        xlabel="slip before, $w / g$",
        ylabel="slip after, $w' / g$",
        xlim=before,
        title=rf"$\alpha$ = {ALPHA}, $\beta$ = {BETA}, $\mu$ = {FRICTION}, $\kappa$ = {KAPPA}",
    )
