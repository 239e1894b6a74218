"""The temperatures of many gases, by the Boltzmann equation and by the paper."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from roughdisks import theory
from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats
from roughdisks.theory._extensions.driving import stationary


class States(NamedTuple):
    """Arrays over some gases, with the species last. The temperature is 1 for a gas that cools."""

    translational: Floats
    rotational: Floats
    cooling_per_collision: Floats
    temperature: Floats

    @classmethod
    def of(cls, rows: Floats) -> "States":
        translational, rotational = np.split(rows[..., :-2], 2, axis=-1)
        return cls(translational, rotational, rows[..., -2], rows[..., -1])

    def shifts_from(self, paper: "States") -> Floats:
        """The deviation of each ratio and of the true temperature, on the last axis."""
        ours, theirs = (
            np.concatenate([one.translational, one.rotational, one.temperature[..., None]], -1)
            for one in (self, paper)
        )
        return ours / theirs - 1

    def deviation_from(self, paper: "States") -> Floats:
        return farthest(self.shifts_from(paper))


def farthest(shifts: Floats) -> Floats:
    """The largest on the last axis, with its sign; NaN for an unsolved gas."""
    return np.take_along_axis(shifts, np.nan_to_num(abs(shifts)).argmax(-1)[..., None], -1)[..., 0]


def _row(solve: Callable[[Mixture], Any], gas: Mixture) -> Floats:
    try:
        state = solve(gas)
    except ValueError:
        return np.full(2 * len(gas.species) + 2, np.nan)
    unit = state.temperature if gas.drive else 1
    return np.r_[state.translational, state.rotational, state.cooling_per_collision, unit]


def both_theories(gases: Sequence[Mixture]) -> Floats:
    """[gas, Boltzmann or the paper, the columns of `States`]."""
    return np.array([[_row(theory.boltzmann, gas), _row(stationary, gas)] for gas in gases])
