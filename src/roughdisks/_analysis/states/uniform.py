"""What cooling and heated gases share: a periodic box, a fixed momentum, and both kinetic theories."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from roughdisks._analysis import correlations, diffusion, findings, freezing, measurements, predictions
from roughdisks._analysis.error_bars import Estimate
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import Measured, Record
from roughdisks._analysis.printing import Row, Table
from roughdisks._analysis.states import boltzmann_verdict, sizing, transport_tables, uniform_tables
from roughdisks._analysis.states.allowance import energy_shares
from roughdisks._analysis.states.interface import GasState, Outcome, Picture, Verdict
from roughdisks._model.case_file import Case
from roughdisks._model.start import Motion
from roughdisks._storage.runs.run_data import RunData
from roughdisks._support.checks import Floats
from roughdisks.theory import HCS

SHORTEST_TRANSIENT, LONGEST_TRANSIENT, BLIND_TRANSIENT = 20, 100_000, 200
E_FOLDINGS = 9  # leave 1e-4 of the initial departure: the real gas relaxes more slowly than the theory
# The share of the energy in one disk from which the rest of the gas is no bath for it, and a safe share.
LARGE_SHARE, SAFE_SHARE = 0.04, 0.01


class Uniform(GasState):
    judged_by = "the Boltzmann equation"
    precision_of = "the temperature ratios"
    has_boltzmann_solution = True
    gas_quantities: tuple[str, ...] = (
        "cooling_per_collision",
        "compressibility",
        "shear_mode",
        "density_mode",
    )
    cooling_label: str  # what `cooling_per_collision` means

    @property
    def theory(self) -> HCS | None:
        return predictions.predict(self.gas).state

    def default_transient(self, case: Case) -> float:
        needed = self.transient(case)
        if math.isnan(needed):
            return BLIND_TRANSIENT
        return 10 * math.ceil(min(max(needed, SHORTEST_TRANSIENT), LONGEST_TRANSIENT) / 10)

    def transient(self, case: Case, e_foldings: float = E_FOLDINGS) -> float:
        """The collisions per disk that the theory needs to reach the state, and come `e_foldings` closer."""
        prediction, motion = predictions.predict(self.gas), case.motion
        if prediction.state is None:
            return math.nan
        spinning = motion.mean_spin.any() and prediction.spin_rate > 0
        rate = prediction.spin_rate if spinning else prediction.relaxation_rate
        return float(e_foldings + self._distance(motion, prediction.state)) / rate if rate > 0 else math.inf

    @abstractmethod
    def _distance(self, start: Motion, final: Any) -> float:
        """The relaxation times that it takes to come near the theory's `final` state."""

    @property
    def free_share(self) -> Floats:
        return measurements.share_at_fixed_momentum(self.gas)

    def measure(self, records: Sequence[Record], spatial: bool) -> tuple[Measured, float]:
        found = measurements.undefined(self.gas) | (self._estimates(records, spatial) if records else {})
        return Measured(**measurements.with_errors(found)), measurements.fewest_samples(found)

    def _estimates(self, records: Sequence[Record], spatial: bool) -> dict[str, Estimate]:
        return {
            **measurements.of_species(records, self.free_share),
            **measurements.of_uniform_gas(self.gas, records, spatial),
            **measurements.of_pairs(self.gas, records),
            **diffusion.estimates(self.gas, records),
            **correlations.estimates(self.gas, records),
        }

    def findings(
        self, data: RunData, records: Sequence[Record], measured: Measured, samples: float
    ) -> Iterator[Finding]:
        prediction = predictions.predict(self.gas)
        yield from self._few_disks(data.case, measured)
        if prediction.problem:
            yield Finding("theory", f"The theory gives no ratios to compare with: {prediction.problem}")
        if prediction.spin_rate < 0:
            yield Finding("theory", predictions.GROWING_SPINS)
        yield from findings.gears(data)
        if breakdown := self._breakdown(data, measured):
            yield breakdown
            return
        yield from self._collapse(data)
        yield from list(self._too_dense(data)) or self._long_waves(data, measured)
        if records:
            yield from self._unsettled(data, records)
            yield from findings.few_samples(data, samples, 1 / prediction.relaxation_rate)

    def _breakdown(self, data: RunData, measured: Measured) -> Finding | None:
        """That the gas has left its state. Drift, few samples and collapse then have no other remedy."""
        if not freezing.is_crystal(data.latest):
            return None
        return Finding(
            "frozen",
            "The disks have frozen into a crystal, and both theories are for a gas. To compare with them, "
            f"{self._size_advice(data.case)}.",
        )

    def _long_waves(self, data: RunData, measured: Measured) -> Iterator[Finding]:
        return iter(())

    def _too_dense(self, data: RunData) -> Iterator[Finding]:
        caveat = predictions.too_dense(self.gas)
        if caveat and data.case.settings.method == "dsmc":
            yield Finding("theory", f"{caveat} DSMC assumes that too, so use EDMD for real disks.")
        elif caveat:
            yield Finding("dense", f"{caveat} To compare with them, {self._size_advice(data.case)}.")

    def _collapse(self, data: RunData) -> Iterator[Finding]:
        if guarded := findings.guarded_collisions(data):
            # A collapse takes three disks, so its share of the collisions falls at least as the density.
            thinning = min(5 * guarded / (findings.HARMLESS_GUARDING * data.collisions), 1000)
            yield findings.collapse(data, f"raise alpha, or {self._size_advice(data.case, thinning)}")

    @abstractmethod
    def _mode_power(self, size: float) -> float:
        """The most to expect in the longest shear and density modes at this N x phi."""

    def _size_advice(self, case: Case, thinning: float = 1, least_factor: int = 1) -> str:
        return sizing.advice(case, self._mode_power, thinning, least_factor)

    def _few_disks(self, case: Case, measured: Measured) -> Iterator[Finding]:
        """By the theory, since a disk that has drained its bath is far colder than in a large gas."""
        gas, state = self.gas, self.theory or measured
        shares, count = energy_shares(gas, state.translational, state.rotational), int(gas.counts.sum())
        if shares[s := shares.argmax()] > max(LARGE_SHARE, 3 / count):
            advice = self._size_advice(case, least_factor=math.ceil(shares[s] / SAFE_SHARE))
            yield Finding(
                "few disks",
                f"In the {self.name}, {'the one' if gas.counts[s] == 1 else 'each'} disk of "
                f"{gas.names[s]} would hold {shares[s]:.0%} of the energy. The rest of the gas is then no "
                "bath for it, and the temperature ratios depend on the number of disks. For this "
                f"composition, {advice}.",
            )

    def _unsettled(self, data: RunData, records: Sequence[Record]) -> Iterator[Finding]:
        transient, needed = data.case.settings.transient, self.transient(data.case, e_foldings=3)
        enough = self.transient(data.case)
        if drifting := list(findings.drift(data, records, self.free_share, self.is_steady, enough)):
            yield from drifting
        # What is left of the transient matters less the longer the average that follows it.
        elif (transient or 0) < needed and data.length < 100 * needed:
            yield Finding(
                "not stationary",
                f"The gas has probably not become stationary in a transient of {transient:g} collisions "
                f"per disk: by the theory, raise transient to {enough:.0f}.",
            )

    @property
    def _bias(self) -> float:
        """The most by which the method of simulation shifts a temperature."""
        return 0.0

    def verdict(self, result: Outcome) -> Verdict:
        return boltzmann_verdict.judge(result, lambda: self._size_advice(result._case), self._bias)

    def rows(self, result: Outcome) -> Iterator[Row]:
        yield from uniform_tables.rows(result, self.gas_quantities)
        if self.has_transport:
            yield from transport_tables.rows(result)

    def tables(self, result: Outcome) -> list[Table]:
        rows = list(self.rows(result))
        *of_species, whole = uniform_tables.tables(result, rows, self.cooling_label)
        return [*of_species, *transport_tables.tables(result, rows), whole]

    def report_blocks(self, result: Outcome) -> Iterator[str | Table | Picture]:
        if result.series:
            yield Picture("approach", "approach", f"The approach to the {self.name}.")
        if result.histograms:
            caption = "The distributions of a velocity component and of the spin."
            yield Picture("distributions", "distributions", caption)
            if len(np.unique(self.gas.diameters)) > 2:
                yield Picture("sizes", "temperatures_by_size", "Temperature against size.")
        if self.has_transport:
            yield from transport_tables.report_blocks(result)
