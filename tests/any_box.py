"""The all-pairs reference in any box: parabolas in the laboratory, walls by bisection, sliding images."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from roughdisks._model.gas import box_of

NORMALS = {"left": (-1, 0), "right": (1, 0), "bottom": (0, -1), "top": (0, 1)}  # towards the wall


@dataclass
class Disks:
    gas: object
    size: np.ndarray
    kinds: np.ndarray
    x: np.ndarray
    v: np.ndarray
    spins: np.ndarray
    time: float
    offset: float

    @classmethod
    def of(cls, sim):
        size = np.broadcast_to(sim.box, 2)
        return cls(sim.gas, size, sim.species, sim.positions, sim.velocities, sim.spins, sim.time, sim.offset)

    @property
    def radii(self):
        return self.gas.diameters[self.kinds] / 2

    @property
    def slide(self):
        return box_of(self.gas).shear_rate * self.size[1]

    def after(self, dt):
        pull = np.array([0, -box_of(self.gas).gravity])
        x, v = self.x + self.v * dt + pull * dt**2 / 2, self.v + pull * dt
        return replace(
            self, x=x, v=v, spins=self.spins.copy(), time=self.time + dt, offset=self.offset + self.slide * dt
        )

    def images(self):
        """[image, i, j, axis]: where disk j is as seen from disk i, and how it moves."""
        r, u = self.x[None] - self.x[:, None], self.v[None] - self.v[:, None]
        places, velocities = [], []
        across, up = ([-2, -1, 0, 1, 2] if periodic else [0] for periodic in box_of(self.gas).periodic)
        for n in up:
            rows = n - np.rint(r[..., 1] / self.size[1]) * (len(up) > 1)
            x = r[..., 0] + rows * self.offset
            for m in across:
                columns = m - np.rint(x / self.size[0]) * (len(across) > 1)
                places.append(
                    np.stack([x + columns * self.size[0], r[..., 1] + rows * self.size[1]], axis=-1)
                )
                velocities.append(np.stack([u[..., 0] + rows * self.slide, u[..., 1]], axis=-1))
        return np.array(places), np.array(velocities)

    def wall(self, side, time):
        """Its coordinate, and its velocity as a vector."""
        wall, axis = self.gas.box.walls[side], int(side in ("bottom", "top"))
        omega, velocity = 2 * np.pi * wall.frequency, np.full(2, wall.velocity)
        place = self.size[axis] * (side in ("right", "top")) + wall.amplitude * np.sin(omega * time)
        velocity[axis] = wall.amplitude * omega * np.cos(omega * np.max(time))
        return place, velocity

    def wall_gaps(self, side, dt=0.0):
        axis, dt = int(side in ("bottom", "top")), np.asarray(dt)[..., None]
        centres = self.x[:, axis] + self.v[:, axis] * dt - axis * box_of(self.gas).gravity * dt**2 / 2
        return NORMALS[side][axis] * (self.wall(side, self.time + dt)[0] - centres) - self.radii

    def next_pair(self):
        r, u = self.images()
        speed = np.linalg.norm(u, axis=-1) + 1e-300
        along, aside = -(r * u).sum(axis=-1) / speed, (r[..., 0] * u[..., 1] - r[..., 1] * u[..., 0]) / speed
        room = np.add.outer(self.radii, self.radii) ** 2 - aside**2
        times = np.where((along > 0) & (room > 0), np.maximum(along - np.sqrt(abs(room)), 0) / speed, np.inf)
        times[:, *np.tril_indices(len(self.x))] = np.inf
        where = np.unravel_index(times.argmin(), times.shape)
        # No pair moves further than the images that were tried.
        limit = self.size.min() / (abs(u).max() + 1e-9)
        if (dt := times[where]) > limit:
            return limit, None
        return dt, (*where[1:], r[where] + u[where] * dt, u[where])

    def next_event(self):
        """The time to it, and: two disks, their contact and relative velocity; a disk and a wall; or None."""
        dt, event = self.next_pair()
        periods = [1 / wall.frequency for wall in box_of(self.gas).walls.values() if wall.amplitude]
        if dt > (most := min([*periods, 10.0])):
            dt, event = most, None
        for side in box_of(self.gas).walls:
            times = np.linspace(0, dt, 2000)[1:]
            inside = self.wall_gaps(side, times) < 0
            for i in np.flatnonzero(inside[k := inside.any(axis=1).argmax()]):

                def gap(t, i=i, side=side):
                    return self.wall_gaps(side, t)[i]

                start = times[k - 1] if k else times[0] * 1e-6
                if (time := brentq(gap, start, times[k], xtol=1e-14) if gap(start) > 0 else 0.0) < dt:
                    dt, event = time, (i, side)
        return dt, event

    def collide(self, event):
        gas, i = self.gas, event[0]
        if len(event) == 2:
            side, s = event[1], self.kinds[i]
            wall, disks = gas.box.walls[side], [i]
            rule = [wall.alpha, wall.beta, np.inf if wall.friction is None else wall.friction]
            alpha, beta, friction = (np.broadcast_to(one, len(gas.species))[s] for one in rule)
            normal, approach = np.array(NORMALS[side]), self.v[i] - self.wall(side, self.time)[1]
        else:
            disks, normal, approach = list(event[:2]), event[2] / np.hypot(*event[2]), -event[3]
            pair = tuple(self.kinds[disks])
            alpha, beta, friction = (
                gas.alpha[pair],
                gas.beta[pair],
                np.inf if gas.friction is None else gas.friction[pair],
            )
        masses, radii = gas.masses[self.kinds[disks]], self.radii[disks]
        inertias, tangent = (
            gas.kappas[self.kinds[disks]] * masses * radii**2,
            np.array([normal[1], -normal[0]]),
        )
        # The impulses that reverse alpha of the approach and beta of the slip, the second within Coulomb's
        # limit.
        pushing = (1 + alpha) * (approach @ normal) / (1 / masses).sum()
        slip = approach @ tangent - radii @ self.spins[disks]
        rubbing = (1 + beta) * slip / (1 / masses + radii**2 / inertias).sum()
        rubbing = np.clip(rubbing, -friction * pushing, friction * pushing)
        self.v[disks] += np.outer([-1, 1][: len(disks)] / masses, pushing * normal + rubbing * tangent)
        self.spins[disks] += rubbing * radii / inertias

    def assert_like(self, other, tolerance):
        apart, faster = self.x - other.x, self.v - other.v
        if box_of(self.gas).periodic[1]:
            rows = np.rint(apart[:, 1] / self.size[1])
            apart -= np.outer(rows, [self.offset, self.size[1]])
            faster[:, 0] -= rows * self.slide
        apart[:, 0] -= self.size[0] * np.rint(apart[:, 0] / self.size[0]) * box_of(self.gas).periodic[0]
        scale = abs(self.v).max() + abs(self.spins * self.radii).max()
        assert abs(apart).max() < tolerance * self.size.min()
        assert abs(faster).max() < tolerance * scale
        assert abs((self.spins - other.spins) * self.radii).max() < tolerance * scale


def counts(sim):
    return np.array([sim.collisions, sim.wall_collisions])


def follow(sim, events, tolerance=1e-7):
    """Check each of the engine's next events, and return how many of pairs and of walls there were."""
    first = counts(sim)
    for _ in range(events):
        before, guarded, disks = (
            counts(sim),
            sim.guarded_collisions + sim.guarded_wall_collisions,
            Disks.of(sim),
        )
        dt, event = disks.next_event()
        disks, moment = disks.after(dt), 1e-9 * dt + 1e-14 * sim.time
        sim.advance(time=dt + moment)
        if sim.guarded_collisions + sim.guarded_wall_collisions > guarded:
            continue
        assert (counts(sim) - before).tolist() == [bool(event) and len(event) == size for size in (4, 2)]
        if event and len(event) == 2 and sim.gas.box.walls[event[1]].temperature:
            disks.v[event[0]], disks.spins[event[0]] = sim.velocities[event[0]], sim.spins[event[0]]
        elif event:
            disks.collide(event)
        disks.after(moment).assert_like(Disks.of(sim), tolerance)
    return counts(sim) - first


def deepest_overlap(sim):
    """Of two disks, or of a disk and a wall."""
    disks = Disks.of(sim)
    gaps = np.linalg.norm(disks.images()[0], axis=-1) - np.add.outer(disks.radii, disks.radii)
    pairs = gaps[:, *np.triu_indices(len(disks.x), 1)].min(initial=np.inf)
    return -min([pairs, *(disks.wall_gaps(side).min() for side in box_of(sim.gas).walls)])
