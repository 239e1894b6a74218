"""A gas that is left to cool. In a small enough box it reaches the homogeneous cooling state (HCS)."""

from typing import Any

import numpy as np

from roughdisks._analysis import findings, predictions
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import Measured
from roughdisks._analysis.states.interface import Forewarning
from roughdisks._analysis.states.uniform import Uniform
from roughdisks._model.case_file import Case
from roughdisks._model.start import Motion
from roughdisks._storage.run_data import RunData

# A mode's power is 1 in equilibrium, and about 1 / (1 - (L / L_c)^2) in a box short of the critical size.
MODE_LIMIT = 5.0


class Cooling(Uniform):
    name = "HCS"
    is_steady = is_random = False
    cooling_label = "cooling, -d ln T per collision"

    def _distance(self, start: Motion, final: Any) -> float:
        # A cold start is quickly warmed to the temperature of the rest.
        initial = np.maximum(np.r_[start.translational, start.rotational], start.translational.mean())
        shifts = np.log(np.r_[final.translational, final.rotational] / initial)[
            np.tile(self.gas.counts > 0, 2)
        ]
        return np.nanmax(shifts) - np.nanmin(shifts)

    def forewarning(self, case: Case) -> Forewarning | None:
        if not predictions.forewarning(case):
            return None
        return Forewarning(
            "the box is too large for the gas to stay uniform",
            "The box is too large for this gas to stay uniform, so expect vortices, and perhaps clusters.",
            predictions.smaller_box(self.gas),
            predictions.size_over_critical(self.gas),
        )

    def _breakdown(self, data: RunData, measured: Measured) -> Finding | None:
        if not (measured.shear_mode > MODE_LIMIT or measured.density_mode > MODE_LIMIT):
            return None
        guarded, total = findings.guarded_collisions(data), data.collisions
        guard = f" In its clusters, the collapse guard made {guarded:,} of {total:,} collisions elastic."
        return Finding(
            "inhomogeneous",
            f"The gas is no longer homogeneous: its longest shear and density modes have "
            f"{measured.shear_mode:.1f} and {measured.density_mode:.1f} times the power of an ideal gas's, "
            f"so these are not the temperatures of the HCS. {predictions.smaller_box(self.gas)}"
            f"{guard if guarded else ''}",
        )
