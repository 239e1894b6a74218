"""The HCS conditions, Eq. (5.2), in a form that can be solved across many orders of magnitude.

Without mean spins, Table III gives each of the variances y = T^tr / m and T^rot / (m kappa) the equation

    dy/dt = gain - loss y,

where gain and loss are sums of positive terms. So is the cooling rate zeta. The HCS condition
dy/dt = -zeta y then reads ln[(gain / y + zeta) / loss] = 0. This residual has no cancellation, and is of
order one for a fast translation and for a nearly smooth spin alike.

In a steady state there is no zeta. White noise and the work of a shear add to the gain, and drag to the loss.
With friction the coefficients themselves depend on the state, through the share of collisions that stick.

Axes: g runs over gases that differ in alpha and beta, p and q over (translation, rotation), i and j over
species.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from roughdisks._model.gas import box_of
from roughdisks._support.checks import Floats
from roughdisks.theory._extensions.friction import square_factor, sticking
from roughdisks.theory._extensions.shear import Shear
from roughdisks.theory._paper.pairs import Flags, Pairs, number_fractions, pair_sum


@dataclass(frozen=True, eq=False)
class Linearised:
    """The balance at one state. The axes (p, i) are flattened into one."""

    residual: Floats
    jacobian: Floats  # d residual / d ln y
    loss: Floats
    turnover: Floats  # the energy that each temperature loses per unit time; -1 for a decoupled spin
    zeta: Floats
    nu: Floats
    stuck: Floats | float  # the share of each pair's collisions that stick


@dataclass(frozen=True, eq=False)
class Balance:
    """The coefficients of the balance, each to be multiplied by sqrt(T_i/m_i + T_j/m_j)."""

    loss: Floats  # [g, p, i, j]
    from_self: Floats  # [g, p, i, j]: gain per unit of the disk's other variance
    from_partner: Floats  # [g, p, i, q, j]: gain per unit of the partner's variance q
    dissipation: Floats  # [g, p, i, j]: energy lost per unit of y_pi + y_pj
    energy: Floats  # [g, p, i]: energy per unit of y
    active: Flags  # [g, p, i]: False for a decoupled spin
    sweep: Floats  # [g, i, j]
    noise: Floats  # [g, p, i]: dy/dt from the drive
    damping: Floats  # [g, p, i]: -d ln y / dt from the drive
    sliding: Pairs | None  # of a gas with friction; all g are then that gas
    shear: Shear | None  # likewise

    @classmethod
    def of(cls, pairs: Pairs, stuck: Floats | None = None) -> "Balance":
        """`pairs` has one leading axis, g. With friction, the share `stuck`[g, i, j] of collisions stick."""
        gas, normal, tangential, grip = pairs.gas, pairs.normal, pairs.tangential, pairs.grip
        z = np.ones_like(normal) if stuck is None else stuck
        square = square_factor(z)
        from_slip = np.stack([tangential**2 / 2 * square, grip**2 * square], axis=1)
        from_partner = np.stack([from_slip, from_slip], axis=3)
        from_partner[:, 0, :, 0] += normal**2
        loss = np.stack(
            [
                normal * (2 - normal) + tangential * (z - square * tangential / 2),
                grip * (2 * z - square * grip),
            ],
            axis=1,
        )

        # Within a species the partner's gain is the disk's own: cancel it against the loss, exactly.
        i = np.arange(len(gas.species))
        inelasticity = (1 - pairs.alpha) * (1 + pairs.alpha)
        loss[:, 0, i, i] = (inelasticity / 2 + tangential * (z - square * tangential))[:, i, i]
        loss[:, 1, i, i] = (2 * grip * (z - square * grip))[:, i, i]
        from_partner[:, 0, i, 0, i] = from_partner[:, 1, i, 1, i] = 0

        fractions = number_fractions(gas)
        rubbing = pairs.beta_bar * (2 * z - square - pairs.beta * square) / 2
        dissipation = np.stack([inelasticity + rubbing, rubbing], axis=1)
        settles = pairs.settles
        active = np.stack([np.ones_like(settles), settles], axis=1)
        return cls(
            loss=loss * pairs.sweep,
            from_self=from_slip * pairs.sweep,
            from_partner=from_partner * pairs.sweep[:, None, :],
            dissipation=dissipation * fractions[:, None] * pairs.reduced_mass * pairs.sweep,
            energy=active * fractions * gas.masses * np.stack([np.full(i.size, 2.0), gas.kappas]),
            active=active,
            sweep=np.broadcast_to(pairs.sweep, normal.shape),
            noise=np.broadcast_to(pairs.noise, active.shape),
            damping=np.broadcast_to(2 * pairs.drag, active.shape),
            sliding=pairs if pairs.slides else None,
            shear=Shear(Pairs.of(gas, pairs.chi)) if box_of(gas).shear_rate else None,
        )

    def select(self, gases: np.ndarray) -> "Balance":
        arrays = (field.name for field in fields(self) if field.name not in ("sliding", "shear"))
        return replace(self, **{name: getattr(self, name)[gases] for name in arrays})

    @property
    def is_cooling(self) -> bool:
        return self.shear is None and not self.noise.any()

    def linearise(self, log_variances: Floats) -> Linearised:
        """The residual and its derivatives at ln y[g, p, i]."""
        y = np.exp(log_variances)
        if self.sliding is None:
            return self._linearise(y, 1.0)
        limit = self.sliding.sticking_limit
        stuck = sticking(limit, pair_sum(y[:, 0]), pair_sum(y.sum(axis=1))).share
        return Balance.of(self.sliding, stuck)._linearise(y, stuck)

    def _linearise(self, y: Floats, stuck: Floats | float) -> Linearised:
        gases, _, species = y.shape
        i = np.arange(species)
        relative = pair_sum(y[:, 0])
        speed = np.sqrt(relative)
        # d ln speed_ij / d ln y_0i, and the same for j.
        by_own = y[:, 0, :, None] / (2 * relative)
        by_partner = by_own.swapaxes(1, 2)

        def total_and_slope(terms: Floats) -> tuple[Floats, Floats]:
            """sum_j terms[g, p, i, j], and its derivative with respect to ln y_0j through the speed."""
            slope = terms * by_partner[:, None]
            slope[:, :, i, i] += np.einsum("gpij,gij->gpi", terms, by_own)
            return np.einsum("gpij->gpi", terms), slope

        loss, loss_slope = total_and_slope(self.loss * speed[:, None])

        from_self = self.from_self * speed[:, None] * y[:, ::-1, :, None]
        gain_slope = self.from_partner * speed[:, None, :, None] * y[:, None, None]
        gain, through_speed = total_and_slope(from_self + gain_slope[:, :, :, 0] + gain_slope[:, :, :, 1])
        gain_slope[:, :, :, 0] += through_speed
        from_self = np.einsum("gpij->gpi", from_self)
        gain_slope[:, 0, i, 1, i] += from_self[:, 0]
        gain_slope[:, 1, i, 0, i] += from_self[:, 1]

        # The dissipation is symmetric in (i, j), so the derivatives through i and through j are equal.
        energies = self.energy * y
        energy = np.einsum("gpi->g", energies)[:, None, None]
        dissipation = self.dissipation * speed[:, None]
        zeta_slope = 2 * y * np.einsum("gpij->gpi", dissipation)
        zeta = np.einsum("gpi->g", zeta_slope)[:, None, None] / energy
        zeta_slope[:, 0] += 2 * np.einsum("gpij,gij->gi", dissipation * pair_sum(y), by_own)
        zeta_slope = (zeta_slope - zeta * energies) / energy

        loss = loss + self.damping
        if self.shear:
            for g in range(gases):
                work, work_slope = self.shear.heating(y[g])
                gain[g, 0] += work
                gain_slope[g, 0] += work_slope

        # Nothing acts on a decoupled spin, nor on the translation of a lone elastic smooth species.
        idle = ~self.active | (loss == 0)
        gain, is_cooling = gain + self.noise, self.is_cooling
        supply = np.where(idle, 1, gain / y + zeta * is_cooling)
        drain = np.where(idle, 1, loss)
        jacobian = gain_slope / y[..., None, None] + zeta_slope[:, None, None] * is_cooling
        jacobian /= supply[..., None, None]
        jacobian[:, :, :, 0] -= loss_slope / drain[..., None]
        if self.sliding is not None:
            jacobian += _through_sticking(self.sliding, y, np.asarray(stuck), supply, drain)
        size = 2 * species
        jacobian = jacobian.reshape(gases, size, size)
        jacobian[idle.reshape(gases, size)] = 0
        k = np.arange(size)
        jacobian[:, k, k] -= np.where(idle, 1, gain / y / supply).reshape(gases, size)
        return Linearised(
            residual=np.log(supply / drain).reshape(gases, size),
            jacobian=jacobian,
            loss=loss.reshape(gases, size),
            turnover=np.where(self.energy > 0, energies * loss, -1).reshape(gases, size),
            zeta=zeta[:, 0, 0],
            nu=self.sweep * speed,
            stuck=stuck,
        )


def _through_sticking(pairs: Pairs, y: Floats, z: Floats, supply: Floats, drain: Floats) -> Floats:
    """The part of the Jacobian [g, p, i, q, j] that comes from changes in the shares z that stick."""
    i = np.arange(y.shape[2])
    relative, slip = pair_sum(y[:, 0]), pair_sum(y.sum(axis=1))
    damps = np.stack([pairs.tangential, 2 * pairs.grip], axis=1)
    kicks = (
        np.stack([pairs.tangential**2 / 2, pairs.grip**2], axis=1) * (2 * z * (2 + z) / (1 + z) ** 2)[:, None]
    )
    own = 1 + np.eye(i.size)  # how many of the slip's four variances count as the disk's own
    gain_slope = kicks * (slip[:, None] / y[..., None] - own) / supply[..., None]
    by_z = gain_slope - (damps - kicks * own) / drain[..., None]
    by_z *= (pairs.sweep * np.sqrt(relative) * z * (1 - z**2) / 2)[:, None]
    # d ln (relative / slip)_ij / d ln y_qi, as [g, q, i, j].
    by_own = -y[..., None] / slip[:, None]
    by_own[:, 0] += y[:, 0, :, None] / relative
    jacobian = np.einsum("gpij,gqji->gpiqj", by_z, by_own)
    jacobian[:, :, i, :, i] += np.einsum("gpij,gqij->igpq", by_z, by_own)
    return jacobian
