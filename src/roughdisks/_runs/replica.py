"""One replica of a run: an engine and its recorder, started afresh or from a checkpoint."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import psutil

from roughdisks._analysis import predictions
from roughdisks._engines import initial_state
from roughdisks._engines.dsmc import MonteCarloEngine
from roughdisks._engines.edmd import EventEngine
from roughdisks._engines.engine import BYTES_PER_DISK, Engine, box_of, check_can_simulate, scaled
from roughdisks._engines.recorder import Recorder
from roughdisks._model.case_file import Case
from roughdisks._storage.frames import Frame, FrameLog
from roughdisks._storage.run_data import ReplicaData, RunData
from roughdisks._support import checks
from roughdisks._support.progress import Progress

MAX_SPECIES = 256  # the series of pairs grow as its square
SAVED_BYTES_PER_DISK = 52


def prepare(case: Case) -> RunData:
    """Check that a case can run, read its disks if it brings its own, and choose its transient."""
    gas, settings, start = case.gas, case.settings, None
    check_can_simulate(gas)
    if len(gas.species) > MAX_SPECIES:
        raise ValueError(f"the case has {len(gas.species)} species: a run must have at most {MAX_SPECIES}")
    if not gas.counts[0]:
        raise checks.refuse("count", 0, "above 0 for the first species, whose temperature is the unit")
    if settings.method == "dsmc" and ("file" in case.initial or settings.frame_interval):
        raise checks.refuse(
            "method", "dsmc", '"edmd" to start from a file or to save frames: DSMC has no positions'
        )
    if "file" in case.initial:
        from roughdisks._storage.own_disks import read_state

        start = read_state(case)
        if start.velocities is not None and settings.replicas > 1:
            raise checks.refuse(
                "replicas", settings.replicas, "1 when the file gives the velocities: all would be alike"
            )
        still = (
            start._replace(velocities=np.zeros_like(start.positions)) if start.velocities is None else start
        )
        adopted = initial_state.adopt(gas, still)
        found, given = adopted.gas.packing_fraction or 0, gas.packing_fraction
        if given and not math.isclose(found, given, rel_tol=1e-3):
            raise checks.refuse(
                "packing_fraction", given, f"left out, or {found:.6g} as in the disks' own box"
            )
        case, start = replace(case, gas=adopted.gas), start._replace(box=adopted.box)
    elif settings.method == "edmd":
        initial_state.check_can_generate(gas)
    if settings.transient is None:
        case = case.with_settings(transient=predictions.default_transient(case))
    data = RunData(case, start)
    check_size(data)
    return data


def check_size(data: RunData) -> None:
    settings, disks, size = data.case.settings, int(data.case.gas.counts.sum()), len(data.case.gas.species)
    if data.target > 2**62:
        allowed = f"at most {2**63 / disks:.3g} with the transient, for this many disks"
        raise checks.refuse("collisions_per_particle", settings.collisions_per_particle, allowed)
    each = SAVED_BYTES_PER_DISK * disks + 300_000 * (1 + size) + 4000 * size**2
    if settings.replicas > (most := 1 + (psutil.virtual_memory().total - BYTES_PER_DISK * disks) // each):
        raise checks.refuse("replicas", settings.replicas, f"at most {most} to fit in memory")


class Replica:
    def __init__(self, data: RunData, index: int, progress: Progress | None = None) -> None:
        self._data, self._started = data, time.process_time()
        saved = data.replicas.get(index)
        self._engine = _restored(data, saved) if saved else _started(data, index, progress)
        self._recorder = Recorder(self._engine, data.transient, data.case.settings.method == "edmd")
        self._reached = 0  # the last target met, with every sample and frame up to it
        if saved:
            self._recorder.restore(saved.record)
            self._started -= saved.seconds
            self._reached = int(saved.record["reached"])

    @property
    def collisions(self) -> int:
        return int(self._engine.ledger["collisions"])

    def finish(self, tick: Callable[[float], None] | None = None, log: FrameLog | None = None) -> None:
        """Run to the target. What is due next follows from the state, so this can be cut off anywhere."""
        target, engine, recorder = self._data.target, self._engine, self._recorder
        while True:
            sample, frame = recorder.due, log.count * log.step if log else target + 1
            stop = min(sample, frame, target)
            engine.advance(stop, tick)
            if stop == sample:
                recorder.sample()
            elif log and stop == frame:
                log.append(self.frame())
            else:
                self._reached = target
                return

    def data(self, disks: bool = True) -> ReplicaData:
        """The record is a copy; the disks are views, good until the replica goes on."""
        record = {name: np.array(values) for name, values in self._recorder.snapshot().items()}
        state = {
            name: values for name, values in self._engine.snapshot().items() if disks or "disks/" not in name
        }
        return ReplicaData(
            record | {"reached": np.int64(self._reached)}, state, time.process_time() - self._started
        )

    def release(self) -> None:
        self._engine.release()

    def frame(self) -> Frame:
        engine, disks = self._engine, self._engine.disks
        # The ledger's energy is a running sum: ample for choosing a unit, and the frame states which.
        temperature = float(scaled(engine.ledger["energy"] / len(disks), engine.mass_exponent)) or 1.0
        log_unit = math.log(temperature) / 2 + int(engine.ledger["speed_exponent"]) * math.log(2)
        per_true_speed = math.exp(min(-log_unit, 300))  # for what is set aside, and never cools
        radii = np.where(engine.gas.counts > 0, engine.gas.diameters / 2, 1)
        per_rim = np.where(engine.arrays.species["coupled"], 1 / math.sqrt(temperature), 1)
        index = disks["species"].copy()
        # In place, and before the larger arrays: temporaries here set a large run's peak memory.
        spins = disks["rim"] * per_rim[index]
        spins += engine.gear_rims() * per_true_speed
        spins /= radii[index]
        velocities = np.column_stack([disks["vx"], disks["vy"]])
        velocities /= math.sqrt(temperature)
        velocities += np.array([engine.ledger["drift_x"], engine.ledger["drift_y"]]) * per_true_speed
        return Frame(
            self.collisions,
            engine.log_time,
            2 * log_unit,
            engine.positions(),
            velocities,
            spins,
            index,
            engine.box,
        )


def _restored(data: RunData, saved: ReplicaData) -> Engine:
    gas = data.case.gas
    if data.case.settings.method == "dsmc":
        engine: Engine = MonteCarloEngine(gas)
    else:
        engine = EventEngine(gas, data.start.box if data.start else box_of(gas))
    engine.restore(saved.state)
    return engine


def _started(data: RunData, index: int, progress: Progress | None) -> Engine:
    case, start = data.case, data.start
    rng = initial_state.generator(case.settings.seed, index)
    if case.settings.method == "dsmc":
        return MonteCarloEngine.generate(case.gas, case.motion, rng)
    if start is None:
        return initial_state.generate(case.gas, case.motion, rng, progress)
    if start.velocities is None:
        velocities, spins = initial_state.maxwellian(case.gas, case.motion, rng)
        order = slice(None) if start.species is None else np.argsort(np.argsort(start.species, kind="stable"))
        start = start._replace(velocities=velocities[order], spins=spins[order])
    return initial_state.adopt(case.gas, start)
