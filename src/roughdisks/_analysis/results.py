"""The result of a run, beside the theory's prediction."""

import copy
import functools
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from roughdisks._analysis import boltzmann_solution, diagnosis, measurements, printing, transport_solution
from roughdisks._analysis.correlations import Correlations, correlations
from roughdisks._analysis.measurements import Histograms, History
from roughdisks._analysis.states import state_of
from roughdisks._analysis.states.interface import Verdict
from roughdisks._model.frame import Frame
from roughdisks._model.gas import Mixture
from roughdisks._storage.runs.run_data import RunData
from roughdisks._version import __version__
from roughdisks.theory import Boltzmann


class Result:
    """What `run`, `resume` and `load` return.

    Attributes:
        gas: the `Mixture`.
        settings: the `[run]` table as a dict, with the transient and the length that were used.
        measured: averages and their errors, such as `.rotational` and `.rotational_error`.
        theory: `theory.hcs(gas)`, or `theory.steady` for a driven gas; None if there is no unique state.
        boltzmann: `theory.boltzmann(gas)`, or None if it can't be solved.
        verdict: "agrees", "differs" or "undecided": whether the run matches the Boltzmann equation.
        conclusion: the verdict as a sentence, with its reason.
        collisions, guarded_collisions: pair collisions of all replicas, transient included.
        cpu_seconds: the time that they took.
        finished: False if the run was stopped early.
        warnings: sentences that say what to change.
        series: the history of each replica that has begun.
        correlations: of velocity, spin and the longest waves against time; None unless asked for.
        profiles: averages against position; None for a uniform gas.
        histograms: of velocity and spin; None before the averaging begins.
        frames: the saved frames of the first replica, or else its last state. DSMC has none.
    """

    def __init__(self, data: RunData) -> None:
        self.gas, self.settings = data.case.gas, asdict(data.case.settings)
        self.settings["collisions_per_particle"] = data.length
        replicas, spatial = (
            [data.replicas[k] for k in sorted(data.replicas)],
            data.case.settings.method == "edmd",
        )
        self._state = state_of(self.gas)
        records = measurements.records_of(data)
        self.measured, self._samples = self._state.measure(records, spatial)
        self.theory = self._state.theory
        self.collisions = data.collisions
        self.guarded_collisions = data.guarded_collisions
        self.cpu_seconds = sum(replica.seconds for replica in replicas)
        self.finished, self._records, self._version = data.finished, records, data.version
        self._case, self._findings = (
            data.case,
            list(diagnosis.diagnose(self._state, data, records, self.measured, self._samples)),
        )
        self.warnings = [finding.text for finding in self._findings]
        self._all_records = [replica.record for replica in replicas]
        self.histograms: Histograms | None = measurements.histograms(records)
        self.frames: Sequence[Frame] = data.frames
        self._known_solution = (
            data.boltzmann if self._state.has_boltzmann_solution else boltzmann_solution.NONE
        )
        self._known_transport = data.transport if self._state.has_transport else {}

    @functools.cached_property
    def series(self) -> list[History]:
        spatial = self.settings["method"] == "edmd"
        return [self._state.history(record, spatial) for record in self._all_records]

    @functools.cached_property
    def profiles(self) -> Any:
        return self._state.profiles(self._records)

    @functools.cached_property
    def correlations(self) -> Correlations | None:
        return correlations(self.gas, self._records)

    @property
    def _transport(self) -> boltzmann_solution.Solution:
        if self._known_transport is None:
            self._known_transport = transport_solution.solve(self._case, self._solution)
        return self._known_transport

    @property
    def _solution(self) -> boltzmann_solution.Solution:
        self._known_solution = self._known_solution or boltzmann_solution.solve(self.gas)
        return self._known_solution

    @functools.cached_property
    def boltzmann(self) -> Boltzmann | None:
        return boltzmann_solution.state_of(self._solution)

    @functools.cached_property
    def _verdict(self) -> Verdict:
        return self._state.verdict(self)

    @property
    def verdict(self) -> str:
        return self._verdict.word

    @property
    def conclusion(self) -> str:
        return self._verdict.sentence

    @property
    def compressibility(self) -> float:
        """Z = P A / (N T), with T the mean translational temperature."""
        return self.measured.compressibility

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints: lists and numbers, with None where a value is undefined."""
        keys = ("method", "seed", "replicas", "transient", "collisions_per_particle", "precision")
        return plain(
            theory_summary(self.gas, self.boltzmann)
            | {key: self.settings[key] for key in keys}
            | {
                "measured": asdict(self.measured),
                "collisions": self.collisions,
                "guarded_collisions": self.guarded_collisions,
                "compressibility": self.compressibility,
                "finished": self.finished,
                "warnings": self.warnings,
                "verdict": self.verdict,
                "conclusion": self.conclusion,
            }
            | ({"profiles": asdict(self.profiles)} if self.profiles else {})
            | {"transport": self._transport or None}
            | ({"correlations": asdict(self.correlations)} if self.correlations else {})
        )

    def _as_dict_without_solving(self) -> dict[str, Any]:
        twin = copy.copy(self)
        twin._known_solution = self._known_solution or boltzmann_solution.PENDING
        twin._known_transport = self._known_transport or {}
        return twin.as_dict()

    def __repr__(self) -> str:
        gas, method, warnings = self.gas, self.settings["method"], len(self.warnings)
        shown = min(len(gas.species), 3)
        ratios = {
            name: ", ".join(
                map(
                    printing.with_error,
                    getattr(self.measured, kind)[:shown],
                    getattr(self.measured, f"{kind}_error"),
                )
            )
            + ", ..." * (shown < len(gas.species))
            for name, kind in (("T_tr", "translational"), ("T_rot", "rotational"))
        }
        return (
            f"<Result of {printing.title(gas, method, self.collisions)}: "
            f"T_tr [{ratios['T_tr']}], T_rot [{ratios['T_rot']}]"
            f"{f'; warnings: {warnings}' if warnings else ''}>"
        )

    def __str__(self) -> str:
        return "\n\n".join([printing.as_text(self._state.tables(self)), *self.warnings, self.conclusion])

    def _repr_html_(self) -> str:
        return printing.as_html(self._state.tables(self), [*self.warnings, self.conclusion])


def theory_summary(gas: Mixture, boltzmann: Boltzmann | None) -> dict[str, Any]:
    state, nothing = state_of(gas).theory, [None] * len(gas.species)
    blank = {
        "translational": nothing,
        "rotational": nothing,
        "cooling_per_collision": None,
        "contact_model": None,
    }
    return {
        "version": __version__,
        "species": list(gas.names),
        "theory": asdict(state) if state else blank,
        "boltzmann": boltzmann and {key: value for key, value in vars(boltzmann).items() if key[0] != "_"},
    }


def plain(value: Any) -> Any:
    """For strict JSON, which has no arrays, NaN or infinity."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":  # at once: pair tables can be large
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and value - value != 0 else value
