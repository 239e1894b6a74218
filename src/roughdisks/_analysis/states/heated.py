"""A gas that white noise keeps in a uniform steady state."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from roughdisks._analysis import measurements
from roughdisks._analysis.error_bars import Estimate
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import Measured, Record
from roughdisks._analysis.states.boltzmann_verdict import Allowance
from roughdisks._analysis.states.uniform import Uniform
from roughdisks._model import dissipation
from roughdisks._model.case_file import Case
from roughdisks._model.start import Motion
from roughdisks._storage.run_data import RunData
from roughdisks._support.checks import Floats

LONG_WAVE_LIMIT = 0.02


class Heated(Uniform):
    name = "steady state"
    is_steady = is_random = True
    gas_quantities = (*Uniform.gas_quantities, "temperature", "power_input", "power_dissipated")
    cooling_label = "share of the energy lost per collision"

    @property
    def conditions(self) -> dict[str, Floats]:
        return dict(zip(("noise {} on velocities", "{} on spins"), self.gas._heating, strict=True))

    def check(self, case: Case) -> None:
        dissipation.check_steady_state(self.gas)

    def _distance(self, start: Motion, final: Any) -> float:
        # Noise warms a cold start at once. A hot one cools first, about half as fast as it then relaxes.
        ratios = np.r_[start.translational, start.rotational] / np.r_[final.translational, final.rotational]
        hottest = np.nanmax(ratios[np.tile(self.gas.counts > 0, 2)])
        return 2 * math.log(max(hottest / final.temperature, 1))

    def _estimates(self, records: Sequence[Record], spatial: bool) -> dict[str, Estimate]:
        """The power leaves out what goes into the motion of the centre of mass."""
        gas, (moving, spinning) = self.gas, self.gas._heating
        supplied = np.nansum(gas.counts * (moving * self.free_share + spinning / 2)) / gas.counts.sum()
        return {
            **super()._estimates(records, spatial),
            **measurements.of_steady_gas(gas, records, self.free_share),
            "power_input": Estimate(*np.array([supplied, 0, math.inf])),
        }

    def _long_wave_share(self, shear_mode: float) -> float:
        """The share of the translational energy in flows, whose excess power goes as 1 / k^2.

        The sum over k runs from the box's own to that at which the excess falls to 1.
        """
        excess = max(shear_mode - 1, 0)
        return excess * (2 + math.pi / 2 * math.log1p(excess)) / int(self.gas.counts.sum())

    def _departures(self, data: RunData, measured: Measured) -> Iterator[Finding]:
        """The gas is stable in any box, but its noise doesn't conserve momentum, and so stirs it."""
        if (share := self._long_wave_share(measured.shear_mode)) > LONG_WAVE_LIMIT:
            yield Finding(
                "long waves",
                f"The noise has stirred up flows that hold about {share:.0%} of the translational energy, "
                "so the temperatures depend on the size of the box, and differ from those of a uniform gas. "
                "Lower packing_fraction.",
            )

    def allowance(self, expected: Any, shear_mode: float) -> Allowance:
        allowed, drive = super().allowance(expected, shear_mode), self.gas.drive
        flows = 0 if math.isnan(shear_mode) else 2 * self._long_wave_share(shear_mode)
        kicks = 0.01 / drive.kicks_per_collision**2 if drive and self.gas._heating[0].any() else 0
        return allowed._replace(density=allowed.density + flows, kicks=kicks)
