"""How temperatures and mean spins change in a homogeneous gas: Eqs. (3.19) and (5.1), and Haff's law."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.gas import Mixture, heating_rates
from roughdisks._model.physics import check_driven_spins
from roughdisks._model.scope import DRAG, FRICTION, NOISE, check_scope
from roughdisks._support import checks
from roughdisks._support.checks import Floats
from roughdisks.theory._arrays import real_array
from roughdisks.theory._contact import choose_contact_values
from roughdisks.theory._extensions.friction import sticking
from roughdisks.theory._paper.hcs import check_cools, hcs
from roughdisks.theory._paper.pairs import Pairs, number_fractions, pair_sum
from roughdisks.theory._paper.production_rates import rates
from roughdisks.theory._state import State

TOLERANCE = 1e-10
# Beyond these, round-off would pass for physics. Only states that never reach an HCS get there.
MAX_RIM_OVER_SLIP = 1e9
MAX_VARIANCE_RATIO = 1e60
MAX_DRAG_PER_COLLISION = 1e9  # from which the gas is at rest, for the clock of collisions
# In the logarithm of a variance. Spins this far above the motion always slide, and a gas that drag has
# slowed by as much has stopped colliding. No rate changes beyond, so it is taken here, and can't overflow.
SATURATION = 400.0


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


def evolve(
    gas: Mixture,
    translational: ArrayLike,
    rotational: ArrayLike,
    mean_spin: ArrayLike = 0,
    *,
    times: ArrayLike | None = None,
    collisions: ArrayLike | None = None,
    contact_values: ArrayLike | None = None,
) -> Evolution:
    """Integrate Eqs. (3.19) and (4.2) with the rates of Table III, from the given state at time 0.

    Give either the `times` or the `collisions` per disk at which the state is wanted. Initial temperatures
    may be 0, as long as some disks move or are driven to. The gas's white noise, drag and friction are
    included; with friction, spins are taken to be Gaussian. A spin that neither collisions nor the drive
    touch keeps the temperature it was given, or NaN.
    """
    check_scope("theory.evolve", gas, knows=(FRICTION, NOISE, DRAG))
    chi, contact_model = choose_contact_values(gas, contact_values)
    check_driven_spins(gas)
    pairs = Pairs.of(gas, chi)
    state = State.of(pairs, translational, rotational, mean_spin, allow_zero=True)
    if not gas.counts @ state.translational > 0 and gas.counts @ pairs.noise[0] > 0:
        # The clocks need some collisions. The noise takes 1e-10 of a free flight to give this variance.
        variance = 1e-10 * pairs.noise[0] / np.cbrt(pairs.noise[0].max() * pairs.sweep.sum(axis=1).max() ** 2)
        state = replace(state, velocity_variance=variance)
    elif not gas.counts @ state.translational > 0:
        raise checks.refuse("translational", translational, "above 0 for a species that has disks")
    if (times is None) == (collisions is None):
        raise checks.refuse("times, collisions", (times, collisions), "one of them given, and not both")
    key, given = ("collisions", collisions) if times is None else ("times", times)
    points = np.atleast_1d(real_array(key, given, 0))  # type: ignore[arg-type]
    if points.ndim > 1 or not points.size:
        raise checks.refuse(key, given, "a number or a list of numbers")

    flow = _Flow(pairs, state, by_time=times is not None)
    path = flow.integrate(key, points)
    velocity_variance, rim_variance, rim = path[:, :-2].reshape(points.size, 3, -1).swapaxes(0, 1)
    log_scale, other_clock = path[:, -2:-1] + np.log(flow.unit), path[:, -1]
    frozen = ~pairs.coupled
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        if flow.by_time:
            time, log_time, elapsed = points, np.log(points), other_clock
        else:
            log_time = other_clock + np.log(-np.expm1(-other_clock) / flow.initial_rate)
            time, elapsed = np.exp(log_time), points
        log_tr = log_scale + np.log(gas.masses * np.maximum(velocity_variance, 0))
        log_rot = log_scale + np.log(gas.masses * gas.kappas * (np.maximum(rim_variance, 0) + rim**2))
        log_rot[:, frozen] = np.where(state.undefined, np.nan, np.log(state.rotational))[frozen]
        spin = np.where(rim == 0, 0, 2 * rim * np.exp(log_scale / 2) / gas.diameters)
        spin[~np.isfinite(spin)] = np.nan
        spin[:, frozen] = state.mean_spin[frozen]
        if pairs.slides:  # what was unpacked are the asinh of these
            log_variance, log_rim = _log_sinh(np.maximum(rim_variance, 0)), _log_sinh(np.abs(rim))
            log_square = log_scale + np.logaddexp(log_variance, 2 * log_rim)
            log_rot[:, ~frozen] = (np.log(gas.masses * gas.kappas) + log_square)[:, ~frozen]
            spin[:, ~frozen] = (2 * np.sign(rim) * np.exp(log_rim + log_scale / 2) / gas.diameters)[
                :, ~frozen
            ]
            spin[~np.isfinite(spin)] = np.nan
        for i in np.flatnonzero(frozen & (pairs.drag[1] > 0)):  # Langevin's equation, by itself
            damping = pairs.drag[1, i] * time
            bath = heating_rates(gas)[1, i] / (2 * pairs.drag[1, i]) * -np.expm1(-2 * damping)
            log_rot[:, i] = np.logaddexp(log_rot[:, i] - 2 * damping, np.log(bath))
            spin[:, i] *= np.exp(-damping)
    return Evolution(
        time, elapsed, np.exp(log_tr), np.exp(log_rot), spin, log_time, log_tr, log_rot, contact_model
    )


def _log_sinh(x: Floats) -> Floats:
    return x + np.log(-np.expm1(-2 * x) / 2)


class _Flow:
    """The equations of motion, in variables that stay of order one while the gas cools.

    The vector holds T^tr / m, the variance of the rim speed and the mean rim speed of each species, in units
    of the present thermal speed; then the logarithm of that speed squared; then the clock that isn't the
    independent variable. The clocks are s and ln(1 + t ds/dt(0)), which Haff's law makes proportional.

    With friction, spins can outgrow the motion without limit, so the vector holds the asinh of their entries.
    """

    def __init__(self, pairs: Pairs, state: State, by_time: bool) -> None:
        self.pairs, self.by_time = pairs, by_time
        self.fractions = number_fractions(pairs.gas)
        self.weights = self.fractions * pairs.gas.masses / (self.fractions @ pairs.gas.masses)
        self.unit = self.weights @ state.velocity_variance
        self.initial_rate = self.fractions @ pairs.frequencies(state.velocity_variance).sum(axis=1)
        self.rough, self.noise = pairs.rough, pairs.noise / self.unit**1.5
        self.noise[1] *= pairs.felt
        self.drag = pairs.drag[[0, 1, 1]] * [[2], [2], [1]] / np.sqrt(self.unit)
        self.drag[1:] *= pairs.felt
        self.slides, self.damped = pairs.slides, bool(self.drag.any())
        # Spins that nothing feels would only overflow in these units.
        rim_variance = pairs.felt * (state.rim_square - state.rim**2) / self.unit
        rim = pairs.felt * state.rim / np.sqrt(self.unit)
        if self.slides:
            rim_variance, rim = np.arcsinh([rim_variance, rim])
        self.start = np.concatenate([state.velocity_variance / self.unit, rim_variance, rim, [0, 0]])

    def _moments(self, vector: Floats) -> Floats:
        moments = vector[:-2].reshape(3, -1)
        if not self.slides:
            return moments
        reach = SATURATION * np.array([[1], [1 / 2]])
        return np.vstack([moments[0], np.sinh(np.clip(moments[1:], -reach, reach))])

    def derivative(self, clock: float, vector: Floats) -> Floats:
        pairs = self.pairs
        variance, rim_variance, rim = moments = self._moments(vector)
        log_scale, other_clock = vector[-2:]
        if self.by_time and self.damped:
            log_scale = max(log_scale, -SATURATION)
        relative, mean_slip = pair_sum(np.abs(variance)), pair_sum(rim)
        slip = relative + pair_sum(rim_variance) + mean_slip**2
        nu = pairs.frequencies(np.abs(variance))
        collision_rate = self.fractions @ nu.sum(axis=1)
        stuck: Floats | float = 1.0
        if self.slides:
            spread = relative + pair_sum(np.abs(rim_variance))
            stuck, square, excess = sticking(pairs.sticking_limit, relative, spread, mean_slip)
            slip, mean_slip = square * slip, stuck * mean_slip + excess
        per_collision = [
            pairs.normal**2 * relative
            + pairs.tangential**2 / 2 * slip
            - (2 * pairs.normal + pairs.tangential * stuck) * variance[:, None],
            pairs.grip * (pairs.grip * slip - 2 * stuck * rim_variance[:, None]),
            -pairs.grip * mean_slip,
        ]
        change = (nu * per_collision).sum(axis=2) / collision_rate
        if self.noise.any():
            change[:2] += self.noise / collision_rate * np.exp(-1.5 * log_scale)
        if self.damped:
            change -= self.drag / collision_rate * np.exp(min(-log_scale, SATURATION) / 2) * moments
        heating = self.weights @ change[0] / (self.weights @ variance)
        change -= heating * np.array([variance, rim_variance, rim / 2])
        if self.slides:
            change[1:] /= np.hypot(1, moments[1:])

        log_time = clock if self.by_time else other_clock
        rate_ratio = collision_rate * np.sqrt(self.unit) / self.initial_rate
        collisions_per_log_time = rate_ratio * np.exp(np.clip(log_time + log_scale / 2, -700, 700))
        if self.by_time:
            return np.append(change, [heating, 1]) * collisions_per_log_time
        return np.append(change, [heating, 1 / collisions_per_log_time])

    def headroom(self, clock: float, vector: Floats) -> float:
        """Falls through 0 where double precision can no longer follow the gas."""
        variance, rim_variance, rim = moments = self._moments(vector)
        slip = pair_sum(np.abs(variance) + np.abs(rim_variance)) + pair_sum(rim) ** 2
        unresolved = self.rough & (rim[:, None] ** 2 > MAX_RIM_OVER_SLIP**2 * slip)
        unlimited = self.slides and not self.noise.any()
        outgrown = not unlimited and moments.max() > MAX_VARIANCE_RATIO
        return -1.0 if unresolved.any() or outgrown or self._at_rest(clock, vector) else 1.0

    def _at_rest(self, clock: float, vector: Floats) -> bool:
        """Drag stops a gas within a finite number of collisions."""
        if self.by_time or not self.damped or not self.drag[0].any() or self.noise[0].any():
            return False
        return bool(self.derivative(clock, vector)[-2] < -MAX_DRAG_PER_COLLISION)

    headroom.terminal = True  # type: ignore[attr-defined]

    def integrate(self, key: str, points: Floats) -> Floats:
        """The vector at each of the times or numbers of collisions."""
        from scipy.integrate import solve_ivp

        clocks = np.log1p(points * self.initial_rate) if self.by_time else points
        clocks, order = np.unique(clocks, return_inverse=True)
        if clocks[-1] == 0:
            return np.tile(self.start, (points.size, 1))
        # Variances are positive and may differ by many orders, so their error is held relative to each.
        species = self.fractions.size
        floor = np.repeat([1e-30, 1e-14], [2 * species, species + 2])
        solution = solve_ivp(
            self.derivative,
            (0, clocks[-1]),
            self.start,
            method="LSODA",
            t_eval=clocks,
            events=self.headroom,
            rtol=TOLERANCE,
            atol=floor,
        )
        if solution.status == 1:
            end = solution.t_events[0][0]
            limit = np.expm1(end) / self.initial_rate if self.by_time else end
            reason = "these spins never cool, and the rest of the gas is then lost in their round-off"
            if not self.by_time and self.drag[0].any() and not self.noise[0].any():
                reason = "the drag has then brought the gas to rest. Ask for `times` instead"
            raise checks.refuse(key, points.max(), f"below {limit:.4g} for this initial state: {reason}")
        if not solution.success:
            raise RuntimeError(f"the evolution could not be integrated: {solution.message}")
        return solution.y.T[order]


def haff(
    gas: Mixture, times: ArrayLike, translational: float = 1.0, contact_values: ArrayLike | None = None
) -> Floats:
    """Haff's law, T(t) / T(0) = (1 + zeta(0) t / 2)^-2: the solution of Eq. (5.1a) in the HCS.

    It holds for every temperature but a decoupled spin's. `translational` is the first species' at time 0.
    """
    check_cools("haff", gas)
    state = hcs(gas, contact_values)
    unit = checks.number("translational", translational, 0, above=True)
    zeta = rates(gas, unit * state.translational, unit * state.rotational, 0, contact_values).zeta
    return (1 + zeta * real_array("times", times, 0) / 2) ** -2.0
