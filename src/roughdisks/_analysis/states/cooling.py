"""A gas that is left to cool. In a small enough box it reaches the homogeneous cooling state (HCS)."""

import math
from typing import Any

import numpy as np

from roughdisks._analysis import findings, measurements, predictions
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import Measured
from roughdisks._analysis.states.interface import Forewarning
from roughdisks._analysis.states.uniform import Uniform
from roughdisks._model.case_file import Case
from roughdisks._model.start import Motion
from roughdisks._storage.runs.run_data import RunData

# A mode's power is 1 in equilibrium, and about 1 / (1 - (L / L_c)^2) in a box short of the critical size.
MODE_LIMIT = 5.0
SURE_ERRORS, SURE_MODE = 3, 25.0  # a mode is surely over the limit by so many errors, or at this power
SAFE_SIZE, UNSAFE_SIZE = 0.4, 0.7  # shares of the critical size. The modes reach their limit near the second.


class Cooling(Uniform):
    name = "HCS"
    is_steady = is_random = False
    cooling_label = "cooling, -d ln T per collision"

    def _distance(self, start: Motion, final: Any) -> float:
        # A cold start is quickly warmed to the temperature of the rest.
        initial = np.maximum(np.r_[start.translational, start.rotational], start.translational.mean())
        shifts = np.log(np.r_[final.translational, final.rotational] / initial)
        shifts = shifts[np.tile(self.gas.counts > 0, 2)]
        return np.nanmax(shifts) - np.nanmin(shifts)

    def _mode_power(self, size: float) -> float:
        share = size / predictions.critical_size(self.gas)
        return 1 + predictions.mode_excess(size, self.gas) / (1 - share) if share <= SAFE_SIZE else math.inf

    def _smaller_box(self, case: Case) -> str:
        gas, critical = self.gas, predictions.critical_size(self.gas)
        size = gas.counts.sum() * (gas.packing_fraction or 0)
        shears = f", and this gas shears at about {critical:.3g}" if size > SAFE_SIZE * critical else ""
        return f"N x phi is {size:,.5g}{shears}: {self._size_advice(case, thinning=2)}, to get the HCS."

    def forewarning(self, case: Case) -> Forewarning | None:
        if case.settings.method != "edmd" or not predictions.reaches_critical(self.gas, UNSAFE_SIZE):
            return None
        return Forewarning(
            "the box is too large for the gas to stay uniform",
            "The box is too large for this gas to stay uniform, so expect vortices, and perhaps clusters.",
            self._smaller_box(case),
            predictions.size_over_critical(self.gas),
        )

    def reason_to_stop(self, data: RunData) -> Finding | None:
        """A gas that has sheared has no ratios to be precise about. Near the limit, it first makes sure."""
        settings, records = data.case.settings, measurements.records_of(data)
        if not (settings.precision and settings.method == "edmd" and records):
            return None
        doubt = 0 if data.length >= settings.longest else SURE_ERRORS
        modes = measurements.of_longest_modes(records).values()
        if not any(mode.value > np.fmin(MODE_LIMIT + doubt * mode.error, SURE_MODE) for mode in modes):
            return None
        return Finding(
            "inhomogeneous",
            f"The run has ended after {data.length:g} collisions per disk, whatever its precision, since the "
            "gas has sheared and has no HCS to measure. To follow it for longer, run it with "
            "collisions_per_particle in place of precision.",
        )

    def _breakdown(self, data: RunData, measured: Measured) -> Finding | None:
        if not (measured.shear_mode > MODE_LIMIT or measured.density_mode > MODE_LIMIT):
            return super()._breakdown(data, measured)
        guarded, total = findings.guarded_collisions(data), data.collisions
        guard = f" In its clusters, the collapse guard made {guarded:,} of {total:,} collisions elastic."
        return Finding(
            "inhomogeneous",
            f"The gas is no longer homogeneous: its longest shear and density modes have "
            f"{measured.shear_mode:.1f} and {measured.density_mode:.1f} times the power of an ideal gas's, "
            f"so these are not the temperatures of the HCS. {self._smaller_box(data.case)}"
            f"{guard if guarded else ''}",
        )
