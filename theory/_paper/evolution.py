"""How temperatures and mean spins change in a homogeneous gas: Eqs. (3.19) and (5.1), and Haff's law."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.gas import Mixture
from roughdisks._support import checks
from roughdisks._support.checks import Floats
from roughdisks.theory._arguments import real_array
from roughdisks.theory._pairs import Pairs, number_fractions, pair_sum
from roughdisks.theory._paper.averages import State
from roughdisks.theory._paper.hcs import check_cools, hcs
from roughdisks.theory._paper.production_rates import Term, tabulate, xi_rot, xi_tr

TOLERANCE = 1e-10
# Beyond these, round-off would pass for physics. Only states that never reach an HCS get there.
MAX_RIM_OVER_SLIP = 1e9
MAX_VARIANCE_RATIO = 1e60


@dataclass(frozen=True, eq=False)
class Evolution:
    """The gas at each point asked for (first axis), species by species (second axis), in the caller's units.

    Temperatures fall exponentially with collisions, so in a long run they underflow to 0 and the time
    overflows to infinity. Their natural logarithms do neither: take ratios from those.

    Attributes:
        time, log_time: the time since the initial state.
        collisions: collisions per disk, s, with ds/dt = sum_ij x_i nu_ij.
        translational, rotational, log_translational, log_rotational: the temperatures, Eq. (3.5).
        mean_spin: Omega_i. NaN for a point particle whose rim moves, as it spins infinitely fast.
        contact_model: "dilute", "Jenkins-Mancini" or "user".
    """

    time: Floats
    collisions: Floats
    translational: Floats
    rotational: Floats
    mean_spin: Floats
    log_time: Floats
    log_translational: Floats
    log_rotational: Floats
    contact_model: str


class Cooling:
    """The equations that `theory.evolve` integrates, in variables that stay of order one while the gas cools.

    The vector holds T^tr / m, the variance of the rim speed and the mean rim speed of each species, in units
    of the present thermal speed; then the logarithm of that speed squared; then the clock that isn't the
    independent variable. The clocks are s and ln(1 + t ds/dt(0)), which Haff's law makes proportional.
    """

    largest_variance = MAX_VARIANCE_RATIO

    def __init__(self, pairs: Pairs, state: State, by_time: bool) -> None:
        self.pairs, self.state, self.by_time, self.rough = pairs, state, by_time, pairs.rough
        self.fractions = number_fractions(pairs.gas)
        self.weights = self.fractions * pairs.gas.masses / (self.fractions @ pairs.gas.masses)
        self.unit = self.weights @ state.velocity_variance
        self.initial_rate = self.fractions @ pairs.frequencies(state.velocity_variance).sum(axis=1)
        # Spins that nothing feels would only overflow in these units.
        rim_variance = pairs.felt * (state.rim_square - state.rim**2) / self.unit
        rim = pairs.felt * state.rim / np.sqrt(self.unit)
        self.start = np.concatenate([state.velocity_variance / self.unit, rim_variance, rim, [0, 0]])

    def moments(self, vector: Floats) -> Floats:
        return vector[:-2].reshape(3, -1)

    def sticking(self, relative: Floats, moments: Floats) -> tuple[Term, Term, Term]:
        """The two weights of the production rates, and what adds to the mean slip."""
        return 1, 1, 0

    def change(self, moments: Floats, log_scale: float) -> tuple[Floats, float]:
        """That of the moments per collision per disk, by Eqs. (4.2) and (3.19); and the collision rate."""
        pairs, (variance, rim_variance, rim) = self.pairs, moments
        relative, mean_slip = pair_sum(np.abs(variance)), pair_sum(rim)
        slip = relative + pair_sum(rim_variance) + mean_slip**2
        stuck, square, excess = self.sticking(relative, moments)
        losses = [
            xi_tr(pairs, variance[:, None], relative, slip, stuck, square),
            xi_rot(pairs, rim_variance[:, None], slip, stuck, square),  # less what the mean spin loses
            pairs.grip * (stuck * mean_slip + excess),
        ]
        nu = pairs.frequencies(np.abs(variance))
        collision_rate = self.fractions @ nu.sum(axis=1)
        return -(nu * losses).sum(axis=2) / collision_rate, collision_rate

    def derivative(self, clock: float, vector: Floats) -> Floats:
        variance, rim_variance, rim = moments = self.moments(vector)
        log_scale, other_clock = vector[-2:]
        change, collision_rate = self.change(moments, log_scale)
        heating = self.weights @ change[0] / (self.weights @ variance)
        change -= heating * np.array([variance, rim_variance, rim / 2])
        log_time = clock if self.by_time else other_clock
        rate_ratio = collision_rate * np.sqrt(self.unit) / self.initial_rate
        collisions_per_log_time = rate_ratio * np.exp(np.clip(log_time + log_scale / 2, -700, 700))
        if self.by_time:
            return np.append(change, [heating, 1]) * collisions_per_log_time
        return np.append(change, [heating, 1 / collisions_per_log_time])

    def obstacle(self, clock: float, vector: Floats) -> str:
        """Why double precision can't follow the gas beyond this state; or nothing."""
        variance, rim_variance, rim = moments = self.moments(vector)
        slip = pair_sum(np.abs(variance) + np.abs(rim_variance)) + pair_sum(rim) ** 2
        unresolved = self.rough & (rim[:, None] ** 2 > MAX_RIM_OVER_SLIP**2 * slip)
        if unresolved.any() or moments.max() > self.largest_variance:
            return "these spins never cool, and the rest of the gas is then lost in their round-off"
        return ""

    def integrate(self, key: str, points: Floats) -> Floats:
        """The vector at each of the times or numbers of collisions."""
        from scipy.integrate import solve_ivp

        clocks = np.log1p(points * self.initial_rate) if self.by_time else points
        clocks, order = np.unique(clocks, return_inverse=True)
        if clocks[-1] == 0:
            return np.tile(self.start, (points.size, 1))
        obstacles = [""]

        def headroom(clock: float, vector: Floats) -> float:
            if obstacle := self.obstacle(clock, vector):
                obstacles.append(obstacle)
            return -1.0 if obstacle else 1.0

        headroom.terminal = True  # type: ignore[attr-defined]
        # Variances are positive and may differ by many orders, so their error is held relative to each.
        species = self.fractions.size
        floor = np.repeat([1e-30, 1e-14], [2 * species, species + 2])
        solution = solve_ivp(
            self.derivative,
            (0, clocks[-1]),
            self.start,
            method="LSODA",
            t_eval=clocks,
            events=headroom,
            rtol=TOLERANCE,
            atol=floor,
        )
        if solution.status == 1:
            end = solution.t_events[0][0]
            limit = np.expm1(end) / self.initial_rate if self.by_time else end
            raise checks.refuse(
                key, points.max(), f"below {limit:.4g} for this initial state: {obstacles[-1]}"
            )
        if not (solution.success and np.isfinite(solution.y).all()):
            why = "it left the range of double precision" if solution.success else solution.message
            raise RuntimeError(f"the evolution could not be integrated: {why}")
        return solution.y.T[order]

    def spins(self, moments: Floats, log_scale: Floats, time: Floats) -> tuple[Floats, Floats]:
        """ln T^rot and Omega, as [point, species]."""
        gas, state, frozen = self.pairs.gas, self.state, ~self.pairs.coupled
        log_variance, log_rim = self.logarithms(np.array([np.maximum(moments[1], 0), np.abs(moments[2])]))
        log_rot = log_scale + np.log(gas.masses * gas.kappas) + np.logaddexp(log_variance, 2 * log_rim)
        rim = np.sign(moments[2]) * np.exp(log_rim + log_scale / 2)
        spin = np.where(moments[2] == 0, 0, 2 * rim / gas.diameters)
        spin[~np.isfinite(spin)] = np.nan
        log_rot[:, frozen] = np.where(state.undefined, np.nan, np.log(state.rotational))[frozen]
        spin[:, frozen] = state.mean_spin[frozen]
        return log_rot, spin

    def logarithms(self, entries: Floats) -> Floats:
        """Of the spins' moments, from their entries in the vector."""
        return np.log(entries)

    def follow(self, key: str, points: Floats) -> Evolution:
        path = self.integrate(key, points)
        moments = path[:, :-2].reshape(points.size, 3, -1).swapaxes(0, 1)
        log_scale, other_clock = path[:, -2:-1] + np.log(self.unit), path[:, -1]
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            if self.by_time:
                time, log_time, elapsed = points, np.log(points), other_clock
            else:
                log_time = other_clock + np.log(-np.expm1(-other_clock) / self.initial_rate)
                time, elapsed = np.exp(log_time), points
            log_tr = log_scale + np.log(self.pairs.gas.masses * np.maximum(moments[0], 0))
            log_rot, spin = self.spins(moments, log_scale, time)
        return Evolution(
            time,
            elapsed,
            np.exp(log_tr),
            np.exp(log_rot),
            spin,
            log_time,
            log_tr,
            log_rot,
            self.pairs.contact_model,
        )


def haff(
    gas: Mixture, times: ArrayLike, translational: float = 1.0, contact_values: ArrayLike | None = None
) -> Floats:
    """Haff's law, T(t) / T(0) = (1 + zeta(0) t / 2)^-2: the solution of Eq. (5.1a) in the HCS.

    It holds for every temperature but a decoupled spin's. `translational` is the first species' at time 0.
    """
    check_cools(gas)
    state = hcs(gas, contact_values)
    unit = checks.number("translational", translational, 0, above=True)
    pairs = Pairs.of(gas, contact_values)
    start = State.of(pairs, unit * state.translational, unit * state.rotational, 0)
    return (1 + tabulate(pairs, start).zeta * real_array("times", times, 0) / 2) ** -2.0
