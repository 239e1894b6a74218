"""Haff's law, the cooling rate, and transients, Eq. (5.1)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._engines.methods import ENGINES
from roughdisks._engines.setup import initial_state
from roughdisks._engines.simulation import Simulation
from roughdisks._model.gas import Mixture
from roughdisks._model.scope import METHODS
from roughdisks._model.start import initial_motion
from roughdisks._support.checks import Floats
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._report.drawing import COLOURS
from roughdisks.validation._report.temperature_ratios import AGREEMENT, label
from roughdisks.validation._studies.lab import Lab
from roughdisks.validation._studies.paper import one_species
from roughdisks.validation._studies.paper.plane import draw_curves, fine_betas

HAFF_RESTITUTIONS = [(0.9, 0.7), (0.8, 0.3), (0.5, 0)]
HAFF_SETTLING = 60  # collisions per disk
HAFF_CLOCK = (HAFF_SETTLING + np.linspace(0, 16, 17)).tolist()
START = {"translational": [1, 0.2], "rotational": [0.3, 3], "mean_spin": [1.2, 1]}
TRANSIENT_CLOCK = np.r_[0:4:0.25, 4:8:0.5, 8:25:2].tolist()
CHECKED_AT = (1, 3, 8)  # collisions per disk
CURVES = ("Ttr2/Ttr1", "Trot1/Ttr1", "Trot2/Ttr1", "mean spin 1", "mean spin 2")


def run(lab: Lab) -> Section:
    section = Section("cooling", "Cooling")
    _haff(lab, section)
    _cooling_rate(lab, section)
    _transient(lab, section)
    return section


def trace(
    seed: int, gas: Mixture, method: str, start: dict[str, Any], clock: list[float], runs: int
) -> tuple[Floats, int]:
    """[run, instant, column]: the time, then T_tr, T_rot and the mean spin of each species."""
    found, collisions = [], 0
    for index in range(runs):
        rng, motion = initial_state.generator(seed, index), initial_motion(gas, **start)
        sim = Simulation._around(ENGINES[METHODS[method]].start(gas, initial_state.Start(motion, rng)))
        rows = []
        for instant in clock:
            sim.advance(round(instant * gas.counts.sum() / 2) - sim.collisions)
            rows.append(np.r_[sim.time, sim.translational, sim.rotational, sim.mean_spin])
        found.append(rows)
        collisions += sim.collisions
    return np.array(found), collisions


def _traces(lab: Lab, jobs: Sequence[tuple[Any, ...]], runs: int) -> list[Floats]:
    halves = lab.simulate(trace, [(*job, runs // 2, half) for job in jobs for half in range(2)])
    return [np.concatenate(halves[k : k + 2]) for k in range(0, len(halves), 2)]


def _mean(values: Floats) -> tuple[Any, Any]:
    return values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values))


def _haff(lab: Lab, section: Section) -> None:
    gases = [lab.dilute(alpha, beta) for alpha, beta in HAFF_RESTITUTIONS]
    figure, (values, residuals) = drawing.canvas(1, 2, sharex=True)
    traces = _traces(lab, [(gas, "edmd", {}, HAFF_CLOCK) for gas in gases], lab.choose(quick=16, full=100))
    colours = {}
    for gas, found, colour in zip(gases, traces, COLOURS[1:], strict=False):
        time, translational, rotational, _ = np.moveaxis(found, -1, 0)
        total = 2 * translational + rotational
        cooled, state = total / total[:, :1], theory.hcs(gas)
        # Time in units of the theory's cooling rate, for a gas with each run's own energy at the start.
        rate = theory.rates(gas, 1, state.rotational).zeta * np.sqrt(total[:, :1] / (2 + state.rotational))
        clock = rate * (time - time[:, :1])
        x, (y, error), title = (
            1 + clock.mean(axis=0) / 2,
            _mean(cooled),
            rf"$\alpha$ = {gas.alpha[0, 0]:g}, $\beta$ = {gas.beta[0, 0]:g}",
        )
        values.loglog(x, x**-2.0, color="0.35", **drawing.MARKS["the paper"])
        drawing.points(values, x, y, error, colour)
        colours[title] = colour
        drawing.points(residuals, x, *_mean(100 * (cooled * (1 + clock / 2) ** 2 - 1)), colour)
        # Whatever the rate, Haff's law makes T^(-1/2) a straight line in time.
        early, late = (np.diff(cooled[:, ::8] ** -0.5) / np.diff(clock[:, ::8])).T
        bend, bend_error = _mean(np.log(late / early))
        name = f"Haff's law, {title}: ln(late slope / early slope) of $T^{{-1/2}}$"
        section.checks.append(Check(name, float(bend), 0.0, float(bend_error)))
    drawing.zero_line(residuals)
    clock_label = r"$1 + \zeta t / 2$, with the paper's $\zeta$"
    values.set(xlabel=clock_label, ylabel="$T(t) / T(0)$")
    residuals.set(xlabel=clock_label, ylabel=drawing.DEVIATION)
    drawing.legend(figure, "EDMD", "the paper", colours=colours)
    section.blocks += [
        r"In the HCS the temperature $T$ falls with time $t$ as $(1 + \zeta t/2)^{-2}$, where $\zeta$ is the "
        "initial cooling rate. That form, Haff's law, is exact, and is checked: the slope of $T^{-1/2}$ "
        f"changes by at most {max(abs(check.value) for check in section.checks):.2%} between the two halves "
        f"of these runs.",
        Plot("haff", figure, f"Haff's law in EDMD, from {HAFF_SETTLING} collisions per disk on."),
    ]


def _cooling_rate(lab: Lab, section: Section) -> None:
    (betas, *states), alphas = one_species.along_beta(lab), one_species.ALPHAS
    exact, paper = (state.cooling_per_collision.reshape(len(alphas), -1) for state in states)
    figure, (values, deviations) = drawing.canvas(1, 2, sharex=True)
    colours = {rf"$\alpha$ = {alpha}": colour for alpha, colour in zip(alphas, COLOURS[1:], strict=False)}
    for k, colour in enumerate(colours.values()):
        row = [one for one in one_species.grid(lab) if one.alpha == alphas[k]]
        x, (value, error, predicted, _) = (
            [one.beta for one in row],
            np.array([one.quantities[-1][1:] for one in row]).T,
        )
        fine = theory.hcs_map(row[0].gas, alphas[k], fine_betas(betas)).cooling_per_collision
        draw_curves(values, deviations, betas, exact[k] / paper[k] - 1, fine, colour)
        drawing.points(values, x, value, error, colour)
        drawing.points(deviations, x, 100 * (value / predicted - 1), 100 * error / predicted, colour)
    drawing.zero_line(deviations)
    values.set(xlabel=drawing.BETA, ylabel="cooling per collision")
    deviations.set(xlabel=drawing.BETA, ylabel=drawing.DEVIATION)
    drawing.legend(figure, "EDMD", "Boltzmann", "the paper", colours=colours)
    section.blocks += [
        f"The paper's cooling rate is off by up to {abs(exact / paper - 1).max():.1%} along these curves.",
        Plot("cooling-rate", figure, "The fall in ln $T$ for each collision of a disk, for one species."),
    ]


def _curves(gas: Mixture, translational: Floats, rotational: Floats, spin: Floats) -> Floats:
    """The quantities of CURVES, on the last axis. A mean spin is in units of its root mean square."""
    inertia, unit = gas.kappas * gas.masses * gas.diameters**2 / 4, translational[..., :1]
    return np.concatenate(
        [translational[..., 1:] / unit, rotational / unit, spin * np.sqrt(inertia / rotational)], axis=-1
    )


def _transient(lab: Lab, section: Section) -> None:
    gas, clock = lab.dilute(0.8, 0.3, (1, 2), (1, 4)), np.array(TRANSIENT_CLOCK)
    traces = _traces(
        lab,
        [(gas, method, START, TRANSIENT_CLOCK) for method in ("edmd", "dsmc")],
        lab.choose(quick=40, full=300),
    )
    edmd, dsmc = (_mean(_curves(gas, *np.split(found[..., 1:], 3, axis=-1))) for found in traces)
    path = theory.evolve(
        gas, START["translational"], START["rotational"], START["mean_spin"], collisions=clock
    )
    predicted = _curves(gas, path.translational, path.rotational, path.mean_spin)
    figure, panels = drawing.canvas(2, 2, 6, sharex=True)
    colours: dict[str, str] = {}
    for k, name in enumerate(CURVES):
        (upper, lower), is_ratio = panels[:, int(k > 2)], k <= 2
        drawing.line(upper, clock, predicted[:, k], COLOURS[k], "the paper")
        colours[label(name) if is_ratio else f"mean spin of species {k - 2}"] = COLOURS[k]
        unit = predicted[:, k] / 100 if is_ratio else 1
        for method, (value, error) in (("edmd", edmd), ("dsmc", dsmc)):
            drawing.points(upper, clock, value[:, k], error[:, k], COLOURS[k], method)
            drawing.points(
                lower, clock, (value - predicted)[:, k] / unit, error[:, k] / unit, COLOURS[k], method
            )
        for row in np.searchsorted(clock, CHECKED_AT):
            found = edmd[0][row, k], dsmc[0][row, k], np.hypot(edmd[1][row, k], dsmc[1][row, k])
            title = f"transient, EDMD = DSMC at {clock[row]:g} collisions per disk: {list(colours)[-1]}"
            section.checks.append(Check(title, *found, AGREEMENT * abs(found[1])))
    for (upper, lower), title, residual in zip(
        panels.T,
        ("temperature ratio", "mean spin / root mean square"),
        (drawing.DEVIATION, "simulation $-$ paper"),
        strict=True,
    ):
        upper.set_ylabel(title)
        lower.set(xlabel="collisions per disk", ylabel=residual)
        drawing.zero_line(lower)
    drawing.legend(figure, "EDMD", "DSMC", "the paper", colours=colours)
    section.blocks += [
        r"The binary mixture at $\alpha = 0.8$, $\beta = 0.3$ starts with unequal temperatures and with mean "
        "spins. The paper's evolution follows EDMD's temperature ratios within "
        f"{abs(edmd[0] / predicted - 1)[:, :3].max():.1%}, and its mean spins within "
        f"{abs(edmd[0] - predicted)[:, 3:].max():.3f} of their root mean square.",
        Plot(
            "transient",
            figure,
            "The approach to the HCS.",
        ),
    ]
