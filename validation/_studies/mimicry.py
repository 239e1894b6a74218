"""Study 5: do the species of a mimicking mixture really share their temperatures? Sec. VI."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._analysis.results import Result
from roughdisks._model.gas import Mixture
from roughdisks.validation._report import comparison, drawing
from roughdisks.validation._report.comparison import Comparison
from roughdisks.validation._report.content import Plot, Section, Table
from roughdisks.validation._report.drawing import COLOURS
from roughdisks.validation._report.temperature_ratios import ratio
from roughdisks.validation._studies.lab import Lab

ALPHA, BETA = 0.7, 0.3
MIXTURES: dict[str, list[float]] = {
    "binary": [1, 2],
    "ternary": [1, 0.5, 2],
    "nine sizes": [1, 0.2, 0.4, 0.6, 0.8, 1.2, 1.4, 1.6, 1.8],
}
KINDS = ("Ttr", "Trot")


def run(lab: Lab) -> Section:
    controls = [lab.dilute(ALPHA, BETA, sizes, np.square(sizes).tolist()) for sizes in MIXTURES.values()]
    mimics = [lab.dilute(ALPHA, BETA, gas.diameters.tolist(), _mimicking(gas)) for gas in controls]
    restitutions = lab.choose(quick=[(ALPHA, BETA)], full=[(ALPHA, BETA), (0.9, 0.7), (0.5, 0)])
    masses = lab.choose(quick=[1.3, 1.55, 1.85], full=[1.4, 1.48, 1.56, 1.64, 1.72])
    scans = [lab.dilute(alpha, beta, (1, 2), (1, mass)) for alpha, beta in restitutions for mass in masses]
    found = lab.compare(mimics + controls + scans)
    pairs = dict(zip(MIXTURES, zip(found[:3], found[3:6], strict=True), strict=True))
    spreads = [
        _spread_row(name, label, one)
        for name, both in pairs.items()
        for label, one in zip(("mimicking", "by area"), both, strict=True)
    ]
    picture, crossings = _crossings([found[k : k + len(masses)] for k in range(6, len(found), len(masses))])

    def widest(label: str, kind: str) -> float:
        return max(row[f"{kind} spread %"] for row in spreads if row["masses"] == label)

    section = Section("mimicry", "5. Mimicry", checks=comparison.checks(found))
    section.blocks += [
        f"At alpha = {ALPHA} and beta = {BETA}, with the theory's mimicking masses, the hottest species is "
        f"at most {widest('mimicking', 'Ttr'):.1f}% above the coldest in translation and "
        f"{widest('mimicking', 'Trot'):.1f}% in rotation. With mass by area, those figures are "
        f"{widest('by area', 'Ttr'):.0f}% and {widest('by area', 'Trot'):.0f}%.",
        _against_size(pairs),
        Table("mimicry-spread", "Hottest species over coldest, less 1, from the larger DSMC run", spreads),
        "The theory has both temperatures of the binary mixture cross at one mass ratio, "
        f"{_mimicking(controls[0])[1]:.4f} at this density, whatever alpha and beta are. The simulated "
        "crossings come from straight lines fitted to the logarithms.",
        picture,
        Table("mimicry-crossings", "Mass ratios at which the simulated temperatures cross", crossings),
        comparison.precision(found),
        comparison.table("mimicry", found),
    ]
    return section


def _mimicking(gas: Mixture) -> list[float]:
    return theory.mimic_masses(gas).round(6).tolist()


def _relative(result: Result, kind: str) -> Any:
    """Each species' value, error and prediction, over the first species'."""
    return np.array([ratio(result, f"{kind}{s + 1}/{kind}1")[1:] for s in range(len(result.gas.species))]).T


def _spread_row(name: str, label: str, one: Comparison) -> dict[str, Any]:
    row: dict[str, Any] = {"mixture": name, "masses": label}
    for kind in KINDS:
        values = _relative(one.boltzmann, kind)[0]
        spread = ratio(one.boltzmann, f"{kind}{values.argmax() + 1}/{kind}{values.argmin() + 1}")
        row |= {f"{kind} spread %": 100 * (spread.value - 1), f"{kind} spread % error": 100 * spread.error}
    return row | {"marks": one.marks}


def _against_size(pairs: dict[str, tuple[Comparison, Comparison]]) -> Plot:
    figure, panels = drawing.canvas(2, 3, 6, sharey="row")
    for column, (name, both) in zip(panels.T, pairs.items(), strict=True):
        column[0].set_title(name)
        column[1].set_xlabel(r"$\sigma_i / \sigma_1$")
        for axes, one in zip(column, both, strict=True):
            sizes = one.gas.diameters
            for kind, colour in zip(KINDS, COLOURS[1:], strict=False):
                for method, result in (("edmd", one.edmd), ("dsmc", one.boltzmann)):
                    value, error, predicted = _relative(result, kind)
                    drawing.points(axes, sizes, value, error, colour, method, [bool(one.marks)] * len(sizes))
                axes.plot(
                    np.sort(sizes),
                    predicted[sizes.argsort()],
                    color=colour,
                    linewidth=1,
                    label=f"${drawing.tex(kind)[1:-1]}$",
                )
    panels[0, 0].set_ylabel("$T_i / T_1$, mimicking masses")
    panels[1, 0].set(ylabel="$T_i / T_1$, mass by area", yscale="log")
    panels[1, 0].legend(frameon=False)
    return Plot("mimicry", figure, f"Mimicking mixtures above their controls; note the scales. {drawing.KEY}")


def _crossings(scans: Sequence[Sequence[Comparison]]) -> tuple[Plot, list[dict[str, Any]]]:
    figure, panels = drawing.canvas(1, len(scans), squeeze=False, sharey=True)
    rows = []
    for axes, scan in zip(panels[0], scans, strict=True):
        masses = np.array([one.gas.masses[1] for one in scan])
        for kind, colour in zip(KINDS, COLOURS[1:], strict=False):
            name = f"{kind}2/{kind}1"
            drawing.compared(axes, None, scan, name, lambda one: one.gas.masses[1], colour)
            axes.plot(
                masses,
                [ratio(one.edmd, name).theory for one in scan],
                color=colour,
                linewidth=1,
                label=drawing.tex(name),
            )
            row: dict[str, Any] = {"alpha": scan[0].alpha, "beta": scan[0].beta, "ratio": name}
            for label, results in (
                ("EDMD", [one.edmd for one in scan]),
                ("large DSMC", [one.boltzmann for one in scan]),
            ):
                value, error, _ = np.array([ratio(result, name)[1:] for result in results]).T
                (slope, offset), covariance = np.polyfit(
                    np.log(masses), np.log(value), 1, w=value / error, cov="unscaled"
                )
                root = -offset / slope
                gradient = np.array([root, 1]) / slope
                row |= {
                    label: float(np.exp(root)),
                    f"{label} error": float(np.exp(root) * np.sqrt(gradient @ covariance @ gradient)),
                }
            rows.append(row | {"marks": "; ".join(dict.fromkeys(one.marks for one in scan if one.marks))})
        drawing.zero_line(axes, 1)
        axes.set(xlabel="$m_2 / m_1$", title=rf"$\alpha$ = {scan[0].alpha:g}, $\beta$ = {scan[0].beta:g}")
    panels[0, 0].legend(frameon=False)
    return Plot("mimicry-crossings", figure, "The binary mixture near its mimicking mass ratio."), rows
