"""What both methods of simulation share: the arrays, their units, and the way back to true values."""

import functools
import math
from typing import Any

import numpy as np

from roughdisks._engines import driving
from roughdisks._engines.gears import find_gears
from roughdisks._model.frame import Frame
from roughdisks._model.gas import Mixture
from roughdisks._support import checks, memory, sums
from roughdisks._support.checks import Floats
from roughdisks._support.errors import SimulationError
from roughdisks._support.progress import Progress
from roughdisks.kernels import collision, records, renewal, sampling, white_noise

MAX_DISKS = 10**9
MAX_RATIO = 1e12  # of masses
BYTES_PER_DISK = 320  # the peak of a clustered gas with checkpoints, on many threads
# Between renewals. One costs about a collision per disk, plus an overhead that small gases feel.
FREE_PATHS, FREE_PATHS_IN_ALL = 48.0, 32_000
NO_SAMPLES = sampling.empty_notebook(np.zeros(0, np.int64), 0, 0)


def check_can_simulate(gas: Mixture) -> None:
    """Refuse, before any work, a gas that only the theory can treat or that memory can't hold."""
    count, present = sum(gas.counts.tolist()), gas.counts > 0
    if count < 2:
        raise checks.refuse("count", gas.counts, "at least 2 in all")
    _check_memory(count, memory.process_limits())
    if not gas.diameters[present].all():
        raise checks.refuse("diameter", gas.diameters, "above 0: point particles are for the theory only")
    if gas.masses[present].max() > MAX_RATIO * gas.masses[present].min():
        raise checks.refuse("mass", gas.masses, f"within a factor of {MAX_RATIO:g} of each other")


@functools.lru_cache(maxsize=1)
def _check_memory(count: int, process_limits: tuple[int, int]) -> None:
    """A pass is remembered while the limits stand: a gas's later checks would count its own arrays twice."""
    free, limit = memory.available()
    if count > (most := min(free // BYTES_PER_DISK, MAX_DISKS)):
        need = f"a disk takes about {BYTES_PER_DISK} bytes, and {limit} leaves {free / 2**30:.3g} GiB"
        raise checks.refuse("count", count, f"at most {most:,} in all to fit in memory ({need})")


def box_of(gas: Mixture) -> float:
    """The side of the square that holds the gas at its density."""
    return math.sqrt(gas.counts.sum() / gas.number_densities.sum())


def enskog(gas: Mixture, radii: Floats, box: float) -> tuple[float, float]:
    """The free path, at the root mean square speed, and the contact value. These only set scales."""
    area = box * box  # not a power, whose last bit is the C library's
    covered = math.pi * sums.dot(gas.counts, radii**2) / area
    crowding = (1 - 7 * covered / 16) / ((1 - covered) * (1 - covered)) if gas.packing_fraction else 1.0
    return area / (2 * math.sqrt(2 * math.pi) * sums.dot(gas.counts, radii) * crowding), crowding


def scaled(values: Any, exponent: Any) -> Any:
    """values x 2^exponent, going quietly to zero or infinity where a float can't hold it."""
    with np.errstate(over="ignore", under="ignore"):
        return np.ldexp(values, np.maximum(np.minimum(exponent, 5000), -5000).astype(np.int32))


class Engine:
    """A gas in the kernels' arrays.

    Lengths, masses and speeds are stored divided by powers of two, which is exact: the largest diameter
    and mass are near 1, and renewals keep the speeds there.
    """

    threads = 1  # that `advance` may use

    def __init__(self, gas: Mixture, box: float) -> None:
        self.gas, self.notebook = gas, NO_SAMPLES  # a `Recorder` puts its own here
        present, size = gas.counts > 0, len(gas.species)
        self.length_exponent = math.frexp(gas.diameters[present].max())[1]
        self.mass_exponent = math.frexp(gas.masses[present].max())[1]
        pairs = collision.pair_table(gas.masses, gas.kappas, gas.alpha, gas.beta)
        rough = (pairs["slip_to_rim"] > 0) & (gas.counts[None, :] > np.eye(size)) & present[:, None]
        self._gear_of_species, self._twin_species = find_gears(rough, gas.counts)
        species = np.zeros(size, records.SPECIES)
        species["radius"] = scaled(gas.diameters / 2, -self.length_exponent)
        species["mass"] = scaled(gas.masses, -self.mass_exponent)
        species["rim_mass"] = species["mass"] * gas.kappas
        species["coupled"] = rough.any(axis=1)
        self.arrays = collision.Gas(
            disks=records.aligned((int(gas.counts.sum()),), records.DISK),
            species=species,
            pairs=pairs,
            gears=np.zeros(1 + int(self._gear_of_species.max()), records.GEAR),
            tallies=np.zeros((size, size), records.TALLY),
            ledger=np.zeros(1, records.LEDGER),
            drives=np.zeros(size, records.DRIVE),
            noise=np.zeros(1, records.NOISE),
            images=np.zeros((int(gas.counts.sum()), 2), np.int32),
            log=np.zeros(0, records.COLLISION),
            members=np.zeros(0, records.MEMBER),
        )
        self.disks, self.ledger = self.arrays.disks, self.arrays.ledger[0]
        self.ledger["box"] = scaled(box, -self.length_exponent)

        area = float(self.ledger["box"]) * float(self.ledger["box"])
        self.free_path, crowding = enskog(gas, species["radius"], float(self.ledger["box"]))
        self._free_paths = max(FREE_PATHS, FREE_PATHS_IN_ALL / len(self.disks))
        geared = self._gear_of_species != 0
        driving.set_up(self.arrays, gas, self.length_exponent, crowding / area, geared)

    def start(self, velocities: Floats, spins: Floats) -> None:
        """Set the motion of disks whose species and positions are in place."""
        disks, species = self.disks, self.arrays.species
        disks["vx"], disks["vy"] = velocities.T
        disks["rim"] = spins * (self.gas.diameters / 2)[disks["species"]]
        self._set_gears_aside()
        self._renew(first=True)
        masses = species["mass"][disks["species"]]
        drift = math.hypot((masses * disks["vx"]).sum(), (masses * disks["vy"]).sum()) / masses.sum()
        self.ledger["drift_pending"] = drift > 1e-12 * self.ledger["mean_speed"]  # more than round-off

    def _set_gears_aside(self) -> None:
        disks, gears = self.disks, self.arrays.gears
        disks["gear"] = self._gear_of_species[disks["species"]]
        for s in self._twin_species:
            disks["gear"][np.flatnonzero(disks["species"] == s)[0]] *= -1
        for number in range(1, len(gears)):
            members = np.flatnonzero(abs(disks["gear"]) == number)
            sides, rims = np.sign(disks["gear"][members]), disks["rim"][members]
            common = np.average(
                sides * rims, weights=self.arrays.species["rim_mass"][disks["species"][members]]
            )
            if abs(common) > 1e-12 * abs(rims).max():  # more than round-off
                gears["rim"][number], disks["rim"][members] = common, rims - sides * common

    def seed_noise(self, rng: np.random.Generator) -> None:
        if self.gas.drive:
            noise = self.arrays.noise
            noise["kick_key"], noise["spin_key"] = rng.integers(2**64, size=2, dtype=np.uint64)

    def rims(self) -> Floats:
        """The stored rim speeds, with any noise up to now."""
        if not self.arrays.noise["on_spins"][0]:
            return self.disks["rim"]
        white_noise.read_rims(self.arrays, rims := np.empty(len(self.disks)))
        return rims

    def gear_rims(self) -> Any:
        """The part of each disk's true rim speed that is set aside; plain 0 in most gases."""
        rims = self.arrays.gears["rim"]
        return np.sign(self.disks["gear"]) * rims[np.abs(self.disks["gear"])] if rims.any() else 0.0

    def _renew(self, first: bool = False) -> None:
        renewal.renew_now(self.arrays, self.free_path, self._free_paths, first)

    def advance(self, collisions: int, progress: Progress | None = None) -> None:
        """Go on until the total number of collisions is `collisions`, with every sample due up to then."""
        first, turns = int(self.ledger["collisions"]), 0
        while True:
            if not self.ledger["mean_speed"] and self.ledger["collisions"] < collisions:
                raise SimulationError("no disk moves relative to the others, so none will ever collide")
            # Short turns at first, so that a short time limit is kept.
            self._take_turn(collisions, min(4.0 ** (turns - 4), 1))
            done, turns = int(self.ledger["collisions"]), min(turns + 1, 4)
            if progress and collisions > first:
                progress((done - first) / (collisions - first))
            if done >= collisions:
                return

    def _take_turn(self, collisions: int, share: float) -> None:
        """One call of the kernel. A whole turn lasts about a tenth of a second; then Python hears Ctrl-C."""
        raise NotImplementedError

    @property
    def helpers_seconds(self) -> float:
        """The CPU time of all threads but the calling one."""
        return 0.0

    @property
    def has_work_in_hand(self) -> bool:
        """Whether it has done work that would be lost if it went on from its `snapshot` now."""
        return False

    def release(self) -> None:
        """Free what `advance` can rebuild."""

    def snapshot(self) -> dict[str, Any]:
        """Named arrays from which `restore` goes on bit for bit. They are views, good until `advance`."""
        state = {f"disks/{name}": self.disks[name] for name in records.DISK_STATE}
        state["disks/images"] = self.arrays.images
        state["gears/rim"] = self.arrays.gears["rim"]
        for group in ("tallies", "ledger", *(("drives", "noise") if self.gas.drive else ())):
            array = getattr(self.arrays, group)
            state |= {f"{group}/{name}": array[name] for name in array.dtype.names}
        return state

    def restore(self, state: Any) -> None:
        for name, view in self.snapshot().items():
            view[...] = state[name]

    def __setstate__(self, state: Any) -> None:
        """A copy is built anew and restored: pickle would lose the arrays' alignment and shared memory."""
        self.restore(state)

    @property
    def box(self) -> float:
        return float(scaled(self.ledger["box"], self.length_exponent))

    @property
    def time_exponent(self) -> int:
        return self.length_exponent - int(self.ledger["speed_exponent"])

    @property
    def time(self) -> float:
        return float(scaled(self.ledger["elapsed"] + self.ledger["now"], self.time_exponent))

    @property
    def log_time(self) -> float:
        total = self.ledger["elapsed"] + self.ledger["now"]
        return math.log(total) + self.time_exponent * math.log(2) if total else -math.inf

    @property
    def rim_exponents(self) -> Any:
        """For each species, the power of two between its stored and its true rim speeds."""
        return np.where(self.arrays.species["coupled"], self.ledger["speed_exponent"], 0)

    def _unfolded(self, axis: str, out: Floats) -> float:
        """Put the coordinates in the engine's frame in `out`, and return how far that frame has drifted."""
        disks, ledger = self.disks, self.ledger
        np.subtract(ledger["now"], disks["t"], out=out)
        out *= disks[f"v{axis}"]
        out += disks[axis]
        out *= 2.0**self.length_exponent
        drifting = self.time - float(scaled(ledger["drift_since"], self.length_exponent))
        shift = float(ledger[f"drift_{axis}"]) * drifting
        return shift if math.isfinite(shift) else 0.0

    def positions(self) -> Floats:
        result = np.empty((len(self.disks), 2))
        for column, axis in zip(result.T, "xy", strict=True):
            column += self._unfolded(axis, column) % self.box
        result %= self.box
        result[result == self.box] = 0  # where a tiny negative coordinate was rounded up
        return result

    def images(self, positions: Floats) -> Any:
        """How many boxes each disk has gone beyond its `positions`, modulo 2^32."""
        result, way = self.arrays.images.copy(), np.empty(len(self.disks))
        for k, axis in enumerate("xy"):
            boxes, rest = divmod(self._unfolded(axis, way), self.box)
            way += rest
            way -= positions[:, k]
            way /= self.box
            way += boxes % 2**32
            result[:, k] += np.rint(way, out=way).astype(np.int64)
        return result

    def velocities(self) -> Floats:
        result = np.empty((len(self.disks), 2))
        for column, axis in zip(result.T, "xy", strict=True):
            column[:] = scaled(self.disks[f"v{axis}"], self.ledger["speed_exponent"])
            column += self.ledger[f"drift_{axis}"]
        return result

    def spins(self) -> Floats:
        index = self.disks["species"]
        rims = scaled(self.rims(), self.rim_exponents[index]) + self.gear_rims()
        return rims / (self.gas.diameters / 2)[index]

    def frame(self) -> Frame:
        disks = self.disks
        # The ledger's energy is a running sum: ample for choosing a unit, and the frame states which.
        temperature = float(scaled(self.ledger["energy"] / len(disks), self.mass_exponent)) or 1.0
        log_unit = math.log(temperature) / 2 + int(self.ledger["speed_exponent"]) * math.log(2)
        per_true_speed = math.exp(min(-log_unit, 300))  # for what is set aside, and never cools
        radii = np.where(self.gas.counts > 0, self.gas.diameters / 2, 1)
        per_rim = np.where(self.arrays.species["coupled"], 1 / math.sqrt(temperature), 1)
        positions = self.positions()
        images = self.images(positions)
        index = disks["species"].copy()
        # In place, and before the larger arrays: temporaries here set a large run's peak memory.
        spins = self.rims() * per_rim[index]
        spins += self.gear_rims() * per_true_speed
        spins /= radii[index]
        velocities = np.column_stack([disks["vx"], disks["vy"]])
        velocities /= math.sqrt(temperature)
        velocities += np.array([self.ledger["drift_x"], self.ledger["drift_y"]]) * per_true_speed
        return Frame(
            int(self.ledger["collisions"]),
            self.log_time,
            2 * log_unit,
            positions,
            velocities,
            spins,
            index,
            self.box,
            images,
            self.gas,
        )
