"""A gas that white noise keeps in a uniform steady state."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from roughdisks._analysis import measurements, predictions
from roughdisks._analysis.error_bars import Estimate
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import Measured, Record
from roughdisks._analysis.printing import Row
from roughdisks._analysis.states import uniform_tables
from roughdisks._analysis.states.allowance import flow_share
from roughdisks._analysis.states.interface import Outcome
from roughdisks._analysis.states.uniform import Uniform
from roughdisks._model import physics
from roughdisks._model.case_file import Case
from roughdisks._model.gas import Mixture, heating_rates
from roughdisks._model.start import Motion
from roughdisks._storage.runs.run_data import RunData
from roughdisks._support.checks import Floats

LONG_WAVE_LIMIT = 0.02


class Heated(Uniform):
    name = "steady state"
    is_steady = is_random = True
    gas_quantities = (*Uniform.gas_quantities, "temperature", "power_input", "power_dissipated")
    cooling_label = "share of the energy lost per collision"

    @property
    def conditions(self) -> dict[str, Floats]:
        return dict(zip(("noise {} on velocities", "{} on spins"), heating_rates(self.gas), strict=True))

    def check(self, case: Case) -> None:
        physics.check_steady_state(self.gas)

    def _distance(self, start: Motion, final: Any) -> float:
        # Noise warms a cold start at once. A hot one cools first, about half as fast as it then relaxes.
        ratios = np.r_[start.translational, start.rotational] / np.r_[final.translational, final.rotational]
        hottest = np.nanmax(ratios[np.tile(self.gas.counts > 0, 2)])
        return 2 * math.log(max(hottest / final.temperature, 1))

    def _estimates(self, records: Sequence[Record], spatial: bool) -> dict[str, Estimate]:
        """The power leaves out what goes into the motion of the centre of mass."""
        gas, (moving, spinning) = self.gas, heating_rates(self.gas)
        supplied = np.nansum(gas.counts * (moving * self.free_share + spinning / 2)) / gas.counts.sum()
        return {
            **super()._estimates(records, spatial),
            **measurements.of_steady_gas(gas, records, self.free_share),
            "power_input": Estimate(*np.array([supplied, 0, math.inf])),
        }

    def _mode_power(self, size: float) -> float:
        """Collisions feed the waves as in a cooling gas, but the temperature doesn't fall away under them."""
        return 1 + predictions.mode_excess(size, self._without_noise)

    @functools.cached_property
    def _without_noise(self) -> Mixture:
        return self.gas.replace(drive=None, friction=None)

    def _long_waves(self, data: RunData, measured: Measured) -> Iterator[Finding]:
        """The gas is stable in any box, but its noise doesn't conserve momentum, and so stirs it."""
        if (share := flow_share(int(self.gas.counts.sum()), measured.shear_mode)) > LONG_WAVE_LIMIT:
            yield Finding(
                "long waves",
                f"The noise has stirred up flows that hold about {share:.0%} of the translational energy, "
                "so the temperatures depend on the size of the box, and differ from those of a uniform gas. "
                f"For those, {self._size_advice(data.case, thinning=2)}.",
            )

    @property
    def _bias(self) -> float:
        """That of kicks at finite intervals; see docs/driving.md."""
        drive = self.gas.drive
        return 0.01 / drive.kicks_per_collision**2 if drive and heating_rates(self.gas)[0].any() else 0

    def rows(self, result: Outcome) -> Iterator[Row]:
        yield from super().rows(result)
        yield from uniform_tables.true_frequency_rows(result)
