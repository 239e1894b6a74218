"""One gas from three sides: EDMD, DSMC and the theory."""

from collections.abc import Sequence
from dataclasses import dataclass

from roughdisks._analysis.results import Result
from roughdisks._model.gas import Mixture
from roughdisks.validation._report.content import NOMINAL_ERRORS, Check, Table
from roughdisks.validation._report.temperature_ratios import (
    agreement,
    describe,
    flaws,
    ratios,
    relative_error,
)

TARGET_ERROR = 0.003
USELESS_ERROR = 0.03


@dataclass(frozen=True)
class Comparison:
    """Heavy spin tails make some ratios depend on the number of disks, so DSMC runs at two sizes."""

    edmd: Result
    twin: Result  # DSMC with the same disks: tests the engine and molecular chaos
    boltzmann: Result  # DSMC with many more: tests the theory

    @property
    def gas(self) -> Mixture:
        return self.edmd.gas

    @property
    def alpha(self) -> float:
        return float(self.gas.alpha[0, 0])

    @property
    def beta(self) -> float:
        return float(self.gas.beta[0, 0])

    @property
    def doubts(self) -> str:
        """Why `boltzmann` may not be the solution of the Boltzmann equation."""
        shifts = agreement("", self.twin, self.boltzmann)
        depends = any(check.score > NOMINAL_ERRORS for check in shifts)
        return ", ".join(filter(None, [flaws(self.boltzmann), "depends on N" * depends]))

    @property
    def marks(self) -> str:
        return ", ".join(
            dict.fromkeys(filter(None, [*flaws(self.edmd, self.twin).split(", "), *self.doubts.split(", ")]))
        )

    @property
    def error(self) -> float:
        return max(map(relative_error, (self.edmd, self.twin, self.boltzmann)))


def checks(comparisons: Sequence[Comparison]) -> list[Check]:
    found = [
        check
        for one in comparisons
        for check in agreement(f"EDMD = DSMC, {describe(one.gas)}", one.edmd, one.twin)
    ]
    sharp = sum(not check.excuse and check.error < USELESS_ERROR * check.expected for check in found)
    name = (
        f"most of {len(found)} comparisons of EDMD with DSMC are judged, with errors under "
        f"{USELESS_ERROR:.0%}"
    )
    return [*found, Check.that(name, 2 * sharp > len(found))]


def precision(comparisons: Sequence[Comparison]) -> str:
    short, marked = (
        [one for one in comparisons if one.error > TARGET_ERROR],
        sum(bool(one.marks) for one in comparisons),
    )
    text = (
        f"Of these {len(comparisons)} gases, {len(comparisons) - len(short)} have errors within "
        f"{TARGET_ERROR:.1%} on every ratio of all three runs"
    )
    if short:
        worst = max(short, key=lambda one: one.error)
        text += f"; the largest error is {worst.error:.2%}, at {describe(worst.gas)}"
    return f"{text}. Marked as doubtful: {marked}. The table gives each error and each reason."


def table(name: str, comparisons: Sequence[Comparison]) -> Table:
    rows = [
        {
            "gas": describe(one.gas),
            "alpha": one.alpha,
            "beta": one.beta,
            "ratio": edmd.name,
            "theory": edmd.theory,
            "EDMD": edmd.value,
            "EDMD error": edmd.error,
            "DSMC": twin.value,
            "DSMC error": twin.error,
            "large DSMC": large.value,
            "large DSMC error": large.error,
            "deviation %": 100 * large.deviation,
            "guarded collisions": one.edmd.guarded_collisions,
            "marks": ", ".join(filter(None, [one.marks, "imprecise" * (one.error > TARGET_ERROR)])),
        }
        for one in comparisons
        for edmd, twin, large in zip(ratios(one.edmd), ratios(one.twin), ratios(one.boltzmann), strict=False)
    ]
    return Table(name, "Every ratio", rows, folded=True)
