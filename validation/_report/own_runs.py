"""A report on a user's own runs and sweeps."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from roughdisks import plots
from roughdisks._analysis import result_rows
from roughdisks._analysis.results import Result
from roughdisks._model.gas import _compact
from roughdisks._runs.load import load
from roughdisks._runs.sweep_folder import Manifest
from roughdisks._support import files
from roughdisks._support.files import PathLike
from roughdisks.validation._report import drawing, html_page, temperature_ratios
from roughdisks.validation._report.content import Plot, Section, Table
from roughdisks.validation._report.deviation_map import Plane, Spot

MOST_DRAWN = 12  # runs, curves and maps; the tables hold them all
MOST_PANELS = 3

PREFACE = (
    "The theory (A. Santos, arXiv:1803.04290) assumes Maxwellian velocities and independent spins, so a "
    "correct simulation can miss it by many error bars. A point is doubtful if its run raised a warning. "
    "Ttr1 is the first species' translational temperature, Trot2 the second's rotational one, and error "
    "bars are one standard error."
)


class Entry(NamedTuple):
    label: str
    parameters: dict[str, Any]
    result: Result


def report(sources: PathLike | Sequence[PathLike], output: PathLike, *, overwrite: bool = False) -> None:
    """Compare run files and sweep folders with the theory, and EDMD with DSMC where a gas has both.

    `output` is one HTML file; the figures as PDF and the numbers as CSV go into a folder beside it.
    """
    listed = sources if isinstance(sources, list | tuple) else [sources]
    paths = list(dict.fromkeys(files.as_path("a source", source) for source in listed))
    page = files.as_path("output", output)
    if not paths or page.suffix.lower() not in (".html", ".htm"):
        raise ValueError(
            f"a report must have one or more runs or sweeps, and its name ({page}) must end in .html"
        )
    beside = page.with_name(f"{page.stem}-files")
    files.check_output(page, overwrite)
    if beside.exists() and not overwrite:
        raise ValueError(f"{beside} exists: choose another name, or allow it with --overwrite")

    sections, entries = [], []
    for k, path in enumerate(paths, 1):
        section, found = (_sweep_section if path.is_dir() else _run_section)(
            f"source-{k}", path, k <= MOST_DRAWN
        )
        sections.append(section)
        entries += found
    sections[0].verdicts = _planes(entries)
    sections += _methods_section(entries)
    provenance = [
        {
            "run": label,
            "written by": result._version,
            **{
                key: result.settings[key]
                for key in ("method", "seed", "replicas", "transient", "collisions_per_particle")
            },
            "collisions": result.collisions,
            "CPU seconds": round(result.cpu_seconds, 1),
        }
        for label, _, result in entries
    ]
    table = Table("run-times", "The runs", provenance, folded=len(entries) > MOST_DRAWN)
    html_page.write(page, beside, "Rough disks: simulation against theory", PREFACE, sections, table)


def _ratio_rows(entry: Entry) -> Iterator[dict[str, Any]]:
    for one in temperature_ratios.ratios(entry.result):
        numbers = {
            "measured": one.value,
            "measured error": one.error,
            "theory": one.theory,
            "deviation %": 100 * one.deviation,
        }
        yield {
            **entry.parameters,
            "ratio": one.name,
            **numbers,
            "marks": temperature_ratios.flaws(entry.result),
        }


def _other_rows(entry: Entry) -> Iterator[dict[str, Any]]:
    for row in result_rows.rows(entry.result):
        numbers = {"measured": row.measured, "measured error": row.error, "theory": row.theory}
        yield {**entry.parameters, "species": row.species, "quantity": row.quantity, **numbers}


def _run_section(name: str, path: Path, drawn: bool) -> tuple[Section, list[Entry]]:
    result = load(path)
    entry, gas = Entry(str(path), {}, result), result.gas
    names = ", ".join(
        f"{k + 1}: {one} ({count:,})"
        for k, (one, count) in enumerate(zip(gas.names, gas.counts, strict=True))
    )
    section = Section(
        name, str(path), [f"{_family(result)}; {temperature_ratios.describe(gas)}. Species {names}."]
    )
    section.blocks += [f"Warning: {text}" for text in result.warnings]
    section.blocks.append(Table(f"{name}-ratios", "Temperature ratios", list(_ratio_rows(entry))))
    if drawn and result.series:
        section.blocks.append(
            Plot(f"{name}-approach", plots.approach(result), "The approach to the cooling state.")
        )
    section.blocks.append(Table(f"{name}-all", "Every measurement", list(_other_rows(entry)), folded=True))
    return section, [entry]


def _sweep_section(name: str, folder: Path, drawn: bool) -> tuple[Section, list[Entry]]:
    points = Manifest.read(folder).points()
    entries = [
        Entry(str(point.path), point.parameters, point.load()) for point in points if point.path.exists()
    ]
    for entry in entries:  # a thousand points needn't keep their disks and histories in memory
        entry.result.frames, entry.result._all_records, entry.result._records = (), [], []
    section = Section(
        name,
        str(folder),
        [f"A sweep over {', '.join(points[0].parameters)}: {len(entries)} of {len(points)} points have run."],
    )
    if missing := [point.parameters for point in points if not point.path.exists()]:
        section.blocks.append(Table(f"{name}-missing", "Points that failed or haven't run", missing))
    if drawn and (plot := _sweep_plot(name, entries)):
        section.blocks.append(plot)
    for label, title, rows in (
        ("ratios", "Temperature ratios", _ratio_rows),
        ("all", "Every measurement", _other_rows),
    ):
        section.blocks.append(
            Table(f"{name}-{label}", title, [row for entry in entries for row in rows(entry)], folded=True)
        )
    return section, entries


def _sweep_plot(name: str, entries: Sequence[Entry]) -> Plot | None:
    """The first few ratios against the parameter that has the most values."""
    keys = (
        [
            key
            for key in entries[0].parameters
            if all(isinstance(one.parameters[key], int | float) for one in entries)
        ]
        if entries
        else []
    )
    names = list(
        dict.fromkeys(one.name for entry in entries for one in temperature_ratios.ratios(entry.result))
    )[:MOST_PANELS]
    if not keys or not names:
        return None
    along = max(keys, key=lambda key: len({entry.parameters[key] for entry in entries}))
    curves = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: entry.parameters[along]):
        curves[
            ", ".join(
                f"{key} = {value}" for key, value in entry.parameters.items() if key not in (along, "method")
            )
        ].append(entry)
    figure, panels = drawing.canvas(2, len(names), 5.5, squeeze=False, sharex=True)
    for (upper, lower), ratio_name in zip(panels.T, names, strict=True):
        for k, (label, curve) in enumerate(list(curves.items())[:MOST_DRAWN]):
            _draw_curve(upper, lower, curve, along, ratio_name, f"C{k}", label)
        drawing.zero_line(lower)
        upper.set(
            ylabel=drawing.tex(ratio_name),
            yscale="log" if upper.dataLim.y1 > 20 * upper.dataLim.y0 > 0 else "linear",
        )
        lower.set_ylabel(drawing.DEVIATION)
        lower.set_xlabel(along, parse_math=False)
    if any(curves):
        for text in figure.legend(
            *panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
        ).get_texts():
            text.set_parse_math(False)
    caption = (
        "Filled circles are EDMD and open squares DSMC; lines join the theory's values. A red cross marks "
        "a doubtful point."
    )
    if len(curves) > MOST_DRAWN:
        caption += f" The first {MOST_DRAWN} of {len(curves)} curves are drawn."
    return Plot(f"{name}-ratios", figure, caption)


def _draw_curve(
    upper: Any, lower: Any, curve: Sequence[Entry], along: str, name: str, colour: str, label: str
) -> None:
    found = [
        (entry, one) for entry in curve for one in temperature_ratios.ratios(entry.result) if one.name == name
    ]
    upper.plot(
        [entry.parameters[along] for entry, _ in found],
        [one.theory for _, one in found],
        color=colour,
        linewidth=1,
        label=label,
    )
    for method in ("edmd", "dsmc"):
        if own := [(entry, one) for entry, one in found if entry.result.settings["method"] == method]:
            x, doubtful = (
                [entry.parameters[along] for entry, _ in own],
                [bool(temperature_ratios.flaws(entry.result)) for entry, _ in own],
            )
            value, error, theory = np.array([one[1:] for _, one in own]).T
            drawing.points(upper, x, value, error, colour, method, doubtful)
            drawing.points(
                lower, x, 100 * (value / theory - 1), 100 * error / theory, colour, method, doubtful
            )


def _family(result: Result) -> str:
    density = f"phi = {result.gas.packing_fraction:.4g}" if result.gas.packing_fraction else "dilute"
    return (
        f"{result.settings['method'].upper()}, {result.gas.counts.sum():,} disks of "
        f"{len(result.gas.species)} species, {density}"
    )


def _planes(entries: Sequence[Entry]) -> list[Plane]:
    """One for each set of runs that differ only in alpha and beta; or, if those are many, for each method."""
    kinds = {(_family(entry.result), entry.result.gas.species) for entry in entries}
    groups: dict[Any, Plane] = {}
    for _, _, result in entries:
        gas, method = result.gas, result.settings["method"].upper()
        bodies = temperature_ratios.describe(gas).split(", ")[2:]
        title = ", ".join([_family(result), *bodies]) if len(kinds) <= MOST_DRAWN else f"{method}, all runs"
        alpha, beta = (
            value if isinstance(value, float) else math.nan for value in map(_compact, (gas.alpha, gas.beta))
        )
        groups.setdefault(title, Plane(title, [])).spots.append(
            Spot(alpha, beta, temperature_ratios.largest_deviation(result), temperature_ratios.flaws(result))
        )
    return list(groups.values())


def _methods_section(entries: Sequence[Entry]) -> list[Section]:
    """EDMD against DSMC for the same composition, bodies and restitution; counts and density may differ."""

    def kind(result: Result) -> bytes:
        gas = result.gas
        parts = (gas.counts / gas.counts.sum(), gas.diameters, gas.masses, gas.kappas, gas.alpha, gas.beta)
        return b"".join(part.tobytes() for part in parts)

    def distance(a: Result, b: Result) -> tuple[float, int]:
        return abs((a.gas.packing_fraction or 0) - (b.gas.packing_fraction or 0)), abs(
            int(a.gas.counts.sum() - b.gas.counts.sum())
        )

    partners = defaultdict(list)
    for entry in entries:
        if entry.result.settings["method"] == "dsmc":
            partners[kind(entry.result)].append(entry)
    text = (
        "In a dilute, homogeneous gas the two should agree within their errors plus 1%. Beyond that lie the "
        "correlations of a denser gas, long modes, or the effect of different numbers of disks."
    )
    section = Section("methods", "EDMD against DSMC", [text])
    for label, _, result in entries:
        if result.settings["method"] == "edmd" and (candidates := partners[kind(result)]):
            other = min((distance(result, one.result), k) for k, one in enumerate(candidates))[1]
            section.checks += temperature_ratios.agreement(
                f"{label} = {candidates[other].label}", result, candidates[other].result
            )
    return [section] if section.checks else []
