"""A confined gas's measurements, as rows and as printed tables."""

import math
from collections.abc import Iterator
from typing import Any

from roughdisks._analysis import losses
from roughdisks._analysis.printing import Row, Table, percent, title, with_error
from roughdisks._analysis.states import settling
from roughdisks._analysis.states.interface import Outcome
from roughdisks._model.gas import box_of

OF_SPECIES = ("translational", "rotational", "spin_ratio", "mean_spin", "height")
OF_WALLS = {"wall_pressure": "pressure", "wall_shear_stress": "shear stress", "wall_power": "power, per disk"}
POWERS = {"power_input": "power put in, per disk", "power_dissipated": "power dissipated, per disk"}
SHARES = {
    "sliding": losses.SLIDING_LABEL,
    "convection": "share of the translational energy in convection",
    "guarded_share": "share of collisions that the collapse guard changed",
    "wall_guarded_share": "the same at walls, with the guard against chatter",
}
STRESSES = {"xx": (0, 0), "xy": (0, 1), "yx": (1, 0), "yy": (1, 1)}


def _pair(result: Outcome, name: str, part: Any = None) -> tuple[float, float]:
    value, error = (getattr(result.measured, name + suffix) for suffix in ("", "_error"))
    return (float(value), float(error)) if part is None else (float(value[part]), float(error[part]))


def rows(result: Outcome) -> Iterator[Row]:
    unknown = math.nan, math.nan
    for s, species in enumerate(result.gas.names):
        yield from (Row(species, name, *_pair(result, name, s), *unknown) for name in OF_SPECIES)
    yield from (Row("", name, *_pair(result, name), *unknown) for name in ("temperature", *POWERS, *SHARES))
    yield from (
        Row("", f"stress_{axes}", *_pair(result, "stress", part), *unknown) for axes, part in STRESSES.items()
    )
    for side in box_of(result.gas).walls:
        yield from (Row("", f"{name}_{side}", *_pair(result, name, side), *unknown) for name in OF_WALLS)


def tables(result: Outcome, is_steady: bool) -> list[Table]:
    gas, settings = result.gas, result.settings

    def cell(name: str, part: Any = None) -> str:
        return with_error(*_pair(result, name, part))

    species = [
        (name, *(cell(kind, s) for kind in ("translational", "rotational", "height")))
        for s, name in enumerate(gas.names)
    ]
    transient = f"a transient of {settings['transient']:g} per disk"
    if more := settling.settled(gas, result._records).discarded:
        transient += (
            f" and the next {more * settings['collisions_per_particle']:g}, in which it was still settling"
        )
    whole = [(f"true T_tr of {gas.names[0]}", cell("temperature"))] + [
        (label, cell(name)) for name, label in POWERS.items()
    ]
    whole = whole * is_steady + [
        (f"stress {axes}, over nT", cell("stress", part)) for axes, part in STRESSES.items()
    ]
    for name, label in SHARES.items():
        share = _pair(result, name)[0]
        if not math.isnan(share):
            whole.append((label, percent(share) if share > 1e-5 else "0"))
    walls = [(side, *(cell(name, side) for name in OF_WALLS)) for side in box_of(gas).walls]
    return [
        Table(
            f"{title(gas, settings['method'], result.collisions)}, {transient}",
            ("species", "T_tr over the first", "T_rot over that", "mean height"),
            species,
        ),
        Table("The gas as a whole", ("", "measured"), whole),
        Table(
            "What the walls do to the gas" + ", at a mean T_tr of 1" * (not is_steady),
            ("wall", *OF_WALLS.values()),
            walls,
        ),
    ]
