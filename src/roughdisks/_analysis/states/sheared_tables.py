"""A sheared gas's measurements beside the theory, as rows and as printed tables."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from roughdisks._analysis import losses
from roughdisks._analysis.printing import Row, Table, deviation, plain_number, title, with_error
from roughdisks._analysis.states.confined_tables import POWERS, STRESSES
from roughdisks._analysis.states.interface import Outcome
from roughdisks._analysis.states.uniform_tables import SHAPES
from roughdisks._model.gas import box_of, drag_rates

RHEOLOGY = {
    **{f"stress_{axes}": f"stress {axes}, over nT" for axes in STRESSES},
    "antisymmetric_stress": "antisymmetric part, (xy - yx) / 2",
    "normal_stress_difference": "normal-stress difference, xx - yy",
    "viscosity": "true viscosity",
}
OF_SPECIES = {"translational": "T_tr ratio", "rotational": "T_rot ratio"}
SPIN = "spin_over_flow"


def _predicted(state: Any) -> dict[str, float]:
    if not state:
        return {}
    return {f"stress_{axes}": float(state.stress[part]) for axes, part in STRESSES.items()} | {
        "antisymmetric_stress": 0.0,
        "normal_stress_difference": float(state.stress[0, 0] - state.stress[1, 1]),
        "viscosity": float(state.viscosity),
    }


def theory_table(state: Any) -> Table:
    rows = [(RHEOLOGY[name], plain_number(value)) for name, value in _predicted(state).items()]
    return Table(f"Stresses, by {state.approximation}", ("", "theory"), rows)


def rows(result: Outcome) -> Iterator[Row]:
    """Those that other steady gases don't have."""
    predicted = _predicted(result.theory)
    predicted |= {f"kinetic_{name}": value for name, value in predicted.items()}

    def row(quantity: str, name: str = "", part: Any = (), species: str = "") -> Row:
        value, error = (getattr(result.measured, (name or quantity) + end)[part] for end in ("", "_error"))
        return Row(species, quantity, float(value), float(error), predicted.get(quantity, math.nan), math.nan)

    yield from (row(SPIN, part=s, species=species) for s, species in enumerate(result.gas.names))
    for name in ("stress", "kinetic_stress"):
        yield from (row(f"{name}_{axes}", name, part) for axes, part in STRESSES.items())
    yield from map(row, ("antisymmetric_stress", "normal_stress_difference", "viscosity", "power_imbalance"))


def tables(result: Outcome, rows: Sequence[Row]) -> list[Table]:
    gas, settings, named = result.gas, result.settings, {row.quantity: row for row in rows}

    def beside(row: Row) -> tuple[str, ...]:
        return (
            with_error(row.measured, row.error),
            plain_number(row.theory),
            deviation(row.measured, row.theory),
        )

    labels = OF_SPECIES | {SPIN: "mean spin over half the vorticity"}
    labels |= {name: name.replace("_", " ") for name in SHAPES}
    species = [(gas.names[0], "true T_tr", *beside(named["temperature"]))] + [
        (row.species, label, *beside(row))
        for name, label in labels.items()
        for row in rows[1:]  # the first is the unit
        if row.quantity == name and math.isfinite(row.measured)
    ]
    labels = RHEOLOGY | POWERS | {"cooling_per_collision": "share of the energy lost in a collision"}
    if settings["method"] == "edmd":
        labels |= {f"kinetic_stress_{axes}": f"kinetic part of stress {axes}" for axes in ("xy", "yy")}
        labels |= {"shear_mode": "longest shear mode", "density_mode": "longest density mode"}
    labels |= {"sliding": losses.SLIDING_LABEL} if gas.friction is not None else {}
    labels |= {"drag_share": losses.DRAG_LABEL} if drag_rates(gas).any() else {}
    source = getattr(result.theory, "approximation", "")
    columns = ("measured", "theory", "deviation")
    return [
        Table(
            f"{title(gas, settings['method'], result.collisions)}, a transient of "
            f"{settings['transient']:g} per disk, shear rate {box_of(gas).shear_rate:g}",
            ("species", "", *columns),
            species,
            labels=2,
        ),
        Table(
            "The gas as a whole" + f". The theory is {source}" * bool(source),
            ("", *columns),
            [(label, *beside(named[name])) for name, label in labels.items()],
        ),
    ]
