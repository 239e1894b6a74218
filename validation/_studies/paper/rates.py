"""Table III entry by entry, at the one instant when it is exact."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._engines.common import readout
from roughdisks._engines.setup import initial_state
from roughdisks._model.gas import Mixture, Species
from roughdisks._model.start import State, initial_motion
from roughdisks._support.checks import Floats
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._studies.lab import Lab

SPECIES = [Species(10_000, 1, 1, 0.3), Species(10_000, 1.5, 2.5, 0.8)]
PACKING_FRACTION = 0.01  # where the contact values are known to a few parts in 10,000
ALPHA, BETA = [[0.9, 0.6], [0.6, 0.75]], [[0.6, -0.2], [-0.2, 0.2]]
UNEVEN = {"translational": [1, 1.8], "rotational": [1.6, 0.9], "mean_spin": [2.5, -0.45]}
# The later set-ups switch off some terms of Eq. (4.4), so that the others are measured alone.
SET_UPS: dict[str, tuple[Any, Any, dict[str, Any]]] = {
    "general": (ALPHA, BETA, UNEVEN),
    "cooling terms only": (ALPHA, BETA, {"translational": 1, "rotational": 1, "mean_spin": 0}),
    "equipartition terms only": (1, 1, UNEVEN),
    "first equipartition term only": (1, -1, UNEVEN),
}
# Collisions per disk in each of two windows. Extrapolating them to the start leaves a bias of order
# WINDOW^2, about 0.1% of the collision frequency.
WINDOW = 0.05
STATES_PER_JOB = 100
LARGEST_ERROR = 0.01  # of the collision frequency


def run(lab: Lab) -> Section:
    names, replicas = list(SET_UPS)[: lab.choose(quick=1, full=4)], lab.choose(quick=4, full=20)
    samples = lab.simulate(initial_rates, [(name, k) for name in names for k in range(replicas)])
    figure, panels = drawing.canvas(2 * len(names), 1, 3.6 * len(names), sharex=True, squeeze=False)
    checks, labels = [], [""]
    for k, name in enumerate(names):
        found = list(_checks(name, np.concatenate(samples[k * replicas : (k + 1) * replicas])))
        value, expected, error = np.array([(one.value, one.expected, one.error) for one in found]).T
        (upper,), (lower,), places = panels[2 * k], panels[2 * k + 1], range(len(found))
        upper.bar(places, expected, color="#d6e9f5")
        drawing.points(upper, places, value, error, "k")
        drawing.points(lower, places, 100 * (value - expected), 100 * error, "k")
        drawing.zero_line(lower)
        upper.set(title=name, ylabel=r"rate / $\nu_{ij}$")
        lower.set_ylabel(r"residual, % of $\nu_{ij}$")
        labels = max(labels, [one.name.partition(": ")[2] for one in found], key=len)
        checks += found
    panels[-1, 0].set_xticks(range(len(labels)), labels, rotation=45, ha="right")
    drawing.legend(figure, "EDMD", colours={"the paper": "#d6e9f5"})
    largest_error = max(check.error for check in checks)
    text = (
        "While velocities are Maxwellian and spins independent of them, the paper is exact. The engine "
        f"starts from {replicas * STATES_PER_JOB:,} such states of 20,000 disks in each set-up, with "
        r"unequal sizes, masses and $\kappa$. What each species gains from each other is summed over two "
        f"windows of {WINDOW} collisions per disk, and extrapolated to the start. Shown are the collision "
        r"frequencies $\nu_{ij}$, the production rates $\xi_{ij}$ and the torques of species $j$ on species "
        r"$i$, each in units of the pair's $\nu_{ij}$ (a torque also in the typical angular momentum), and "
        r"the cooling rate $\zeta$, in the mean frequency. "
        f"The largest residual is {max(check.score for check in checks):.1f} standard errors, and the "
        f"largest error {largest_error:.2%}."
    )
    if not lab.quick:
        checks.append(
            Check.that(
                "the rates' errors are under 1% of the collision frequency", largest_error < LARGEST_ERROR
            )
        )
    return Section(
        "rates",
        "The paper's table of rates",
        [text, Plot("rates", figure, "Table III and Eqs. (3.19) and (3.20).")],
        checks,
    )


def _gas(name: str) -> tuple[Mixture, dict[str, Any]]:
    alpha, beta, start = SET_UPS[name]
    return Mixture(SPECIES, alpha, beta, PACKING_FRACTION), start


def _mean_frequency(rates: Any) -> float:
    return float(rates.nu.sum(axis=1).mean())


def initial_rates(seed: int, name: str) -> tuple[Floats, int]:
    """[state, quantity, i, j]: collisions, and gains of both energies and of rim speed, per disk and time."""
    gas, start = _gas(name)
    rng, motion = initial_state.generator(seed), initial_motion(gas, **start)
    window = WINDOW / _mean_frequency(theory.rates(gas, **start))
    # Positions come from an elastic gas: inelastic collisions would leave their mark near contact.
    elastic = initial_state.generate(gas.replace(alpha=1, beta=-1), initial_motion(gas), rng)
    energy, found, collisions = gas.counts @ motion.translational, [], 0
    for _ in range(STATES_PER_JOB):
        elastic.advance_time(6 * window)
        state = State(
            readout.positions(elastic), *initial_state.maxwellian(gas, motion, rng), None, elastic.box
        )
        engine, sums = initial_state.adopt(gas, state), []
        units = {
            "collisions": 1,
            "translational": energy,
            "rotational": energy,
            "rim": np.sqrt(energy / 2.0**engine.units.mass),
        }
        for _ in range(2):
            engine.advance_time(window)
            sums.append(np.array([engine.arrays.tallies[key] * unit for key, unit in units.items()]))
        found.append((2 * sums[0] - sums[1] / 2) / window / gas.counts[:, None])
        collisions += int(engine.system["collisions"])
    return np.array(found), collisions


def _checks(name: str, samples: Floats) -> Iterator[Check]:
    gas, start = _gas(name)
    rates, motion = theory.rates(gas, **start), initial_motion(gas, **start)
    translational, rotational = motion.translational[:, None], motion.rotational[:, None]
    inertia = (gas.kappas * gas.masses * gas.diameters**2 / 4)[:, None]
    collisions, moving, spinning, rim = samples.swapaxes(0, 1)
    entries = {
        r"$\nu_{ij}$": (collisions, rates.nu, rates.nu),
        r"$\xi_{ij}^\mathrm{tr}$": (-moving / translational, rates.xi_tr, rates.nu),
        r"$\xi_{ij}^\mathrm{rot}$": (-2 * spinning / rotational, rates.xi_rot, rates.nu),
        "torque ij": (
            inertia * rim / (gas.diameters[:, None] / 2),
            rates.torque,
            rates.nu * np.sqrt(inertia * rotational),
        ),
    }

    def check(label: str, values: Floats, expected: Any) -> Check:
        error = values.std(ddof=1) / np.sqrt(len(values))
        return Check(
            f"rates, {name}: {label}", float(values.mean()), float(expected), float(error), 1e-12
        )  # round-off

    for symbol, (values, expected, unit) in entries.items():
        for i, j in np.ndindex(2, 2):
            yield check(
                symbol.replace("ij", f"{i + 1}{j + 1}"),
                values[:, i, j] / unit[i, j],
                expected[i, j] / unit[i, j],
            )
    cooling = -(moving + spinning).sum(axis=2).mean(axis=1) / (1.5 * rates.temperature)
    if rates.zeta > 1e-12:
        yield check(r"$\zeta$", cooling / _mean_frequency(rates), rates.zeta / _mean_frequency(rates))
