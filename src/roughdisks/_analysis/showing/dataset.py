"""A result as an xarray dataset."""

from typing import Any

import numpy as np

from roughdisks._analysis.observables.profiles import PROFILES
from roughdisks._analysis.observables.quantity import WALLS, Quantity
from roughdisks._analysis.showing.rows import Shown, predictions
from roughdisks._model.gas import box_of


def dataset(result: Shown, attributes: dict[str, Any]) -> Any:
    try:
        import xarray
    except ImportError:
        raise ImportError('to_xarray needs xarray: in a clone, pip install ".[xarray]"') from None

    variables, gas, profiles = {}, result.gas, result.profiles

    def add(name: str, quantity: Quantity, source: Any, **more: Any) -> None:
        found = {"": getattr(source, quantity.name), "_error": getattr(source, f"{quantity.name}_error")}
        if quantity.axes == WALLS:
            found = {end: list(by_side.values()) for end, by_side in found.items()}
        found |= {f"_{end}": values for end, values in more.items() if np.isfinite(values).any()}
        axes = [profiles.axis if axis == "bin" else axis for axis in quantity.axes]
        about = {"long_name": quantity.words, "units": quantity.unit, "definition": quantity.definition}
        for end, values in found.items():
            variables[name + end] = axes, np.broadcast_to(values, np.shape(found[""])).copy(), about

    for one in result._regime.quantities:
        by_paper, by_boltzmann = predictions(result, one)
        add(one.name, one, result.measured, theory=by_paper, boltzmann=by_boltzmann)
    for one in PROFILES if profiles else ():
        add(f"profile_{one.name}", one, profiles)
    labels = {"species": gas.names, "partner": gas.names, "i": "xy", "j": "xy", "wall": box_of(gas).walls}
    labels |= {profiles.axis: profiles.y} if profiles else {}
    used = {axis for axes, _, _ in variables.values() for axis in axes}
    settings = {
        key: int(value) if value is True else value
        for key, value in result.settings.items()
        if value is not None
    }
    coordinates = {axis: list(values) for axis, values in labels.items() if axis in used}
    return xarray.Dataset(variables, coordinates, attributes | settings | {"gas": repr(gas)})
