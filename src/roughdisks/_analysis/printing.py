"""Results as tables for people."""

import html
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from roughdisks._analysis import result_rows
from roughdisks._analysis.outcome import Outcome
from roughdisks._model.gas import Mixture

MOST_PAIRS_SHOWN = 10


class Table(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1  # the first columns, which aren't numbers


def with_error(value: float, error: float) -> str:
    """Such as "1.3085 +- 0.0012": the error to two digits, and the value to match."""
    if not math.isfinite(value):
        return "-"
    if not error > 1e-9 * abs(value):
        return plain_number(value)
    if error < 1e-12 and abs(value) < 10 * error:  # round-off about 0
        return "0"
    if (decimals := max(0, 1 - math.floor(math.log10(error)))) > 8 and value:
        power = math.floor(math.log10(max(abs(value), error)))
        return f"({with_error(value / 10**power, error / 10**power)})e{power}"
    return f"{value:.{decimals}f} +- {error:.{decimals}f}"


def plain_number(value: float) -> str:
    return f"{value + 0.0:.5g}" if math.isfinite(value) else "-"


def deviation(measured: float, predicted: float, decimals: int = 1) -> str:
    known = predicted and math.isfinite(predicted) and math.isfinite(measured)
    return f"{measured / predicted - 1:+.{decimals}%}" if known else "-"


def theory_table(gas: Mixture, state: Any, boltzmann: Any) -> Table:
    rows = []
    for s, name in enumerate(gas.names):
        for kind, symbol in (("translational", "T_tr"), ("rotational", "T_rot")):
            paper, exact = getattr(state, kind)[s], getattr(boltzmann, kind)[s] if boltzmann else math.nan
            rows.append((name, symbol, plain_number(paper), plain_number(exact), deviation(exact, paper)))
    rows[0] = (*rows[0][:-1], "(the unit)")
    if gas.drive:
        paper, exact = state.temperature, boltzmann.temperature if boltzmann else math.nan
        rows[0] = (
            gas.names[0],
            "true T_tr",
            plain_number(paper),
            plain_number(exact),
            deviation(exact, paper),
        )
    kind = "Steady" if gas.drive else "HCS"
    title = f"{kind} temperatures, in units of the first T_tr (contact values: {state.contact_model})"
    return Table(title, ("species", "", "paper's theory", "Boltzmann", "deviation"), rows, labels=2)


def masses_table(gas: Mixture) -> Table:
    rows = [
        (name, f"{one.diameter:.6g}", f"{one.mass:.6g}")
        for name, one in zip(gas.names, gas.species, strict=True)
    ]
    return Table(
        "Masses at which all species share their temperatures", ("species", "diameter", "mass"), rows
    )


def title(result: Outcome) -> str:
    method, disks = result.settings["method"].upper(), result.gas.counts.sum()
    return f"{method}, {disks:,} disks, {result.collisions:,} collisions"


def result_tables(result: Outcome) -> list[Table]:
    gas, measured, rows = result.gas, result.measured, list(result_rows.rows(result))
    unit = " ratio" if gas.drive else ""  # beside a true temperature
    symbols = {"translational": f"T_tr{unit}", "rotational": f"T_rot{unit}"}
    ratios = [
        (row.species, symbols[row.quantity], *_beside_predictions(row))
        for row in rows
        if row.quantity in symbols
    ]
    ratios[0] = (*ratios[0][:4], "(the unit)", ratios[0][5], "")
    for row in (row for row in rows if row.quantity == "temperature"):
        ratios[0] = (gas.names[0], "true T_tr", *_beside_predictions(row))
    shapes = [
        (
            row.species,
            row.quantity.replace("_", " "),
            with_error(row.measured, row.error),
            _rounded(row.boltzmann, 4),
        )
        for row in rows
        if row.quantity in result_rows.SHAPES
    ]
    labels = {
        "cooling_per_collision": "share of the energy lost per collision"
        if gas.drive
        else "cooling, -d ln T per collision",
        "power_input": "power put in, per disk",
        "power_dissipated": "power dissipated, per disk",
        "compressibility": "compressibility, PA/NT",
        "shear_mode": "longest shear mode",
        "density_mode": "longest density mode",
    }
    whole = [
        (
            labels[row.quantity],
            with_error(row.measured, row.error),
            _rounded(row.theory),
            _rounded(row.boltzmann),
        )
        for row in rows
        if row.quantity in labels
    ]
    pairs = [(i, j) for i in range(len(gas.names)) for j in range(i, len(gas.names))]
    for i, j in pairs if len(pairs) <= MOST_PAIRS_SHOWN else ():
        value = with_error(measured.contact_value[i, j], measured.contact_value_error[i, j])
        whole.append((f"contact value, {gas.names[i]} - {gas.names[j]}", value, "-", "-"))
    return [
        Table(
            f"{title(result)}, a transient of {result.settings['transient']:g} per disk",
            ("species", "", "measured", "paper's theory", "deviation", "Boltzmann", "deviation"),
            ratios,
            labels=2,
        ),
        Table(
            "Departures from a Maxwellian with independent spins",
            ("species", "", "measured", "Boltzmann"),
            shapes,
            labels=2,
        ),
        Table("The gas as a whole", ("", "measured", "paper's theory", "Boltzmann"), whole),
    ]


def _beside_predictions(row: result_rows.Row) -> tuple[str, ...]:
    return (
        with_error(row.measured, row.error),
        *(plain_number(row.theory), deviation(row.measured, row.theory)),
        *(plain_number(row.boltzmann), deviation(row.measured, row.boltzmann, 2)),
    )


def _rounded(value: float, decimals: int = 9) -> str:
    return plain_number(round(value, decimals))


def as_text(tables: Iterable[Table]) -> str:
    """Every cell is plain text, since names may look like markup."""
    from rich import box, console, table, text

    page = io.StringIO()
    terminal = console.Console(file=page, width=120, color_system=None, force_jupyter=False)
    for one in tables:
        drawn = table.Table(
            title=text.Text(one.title),
            title_justify="left",
            box=box.SIMPLE_HEAD,
            pad_edge=False,
            min_width=len(one.title),
        )
        for k, header in enumerate(one.headers):
            drawn.add_column(header, justify="left" if k < one.labels else "right", overflow="fold")
        for row in one.rows:
            drawn.add_row(*map(text.Text, row))
        terminal.print(drawn)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines()).rstrip()


def as_html(tables: Iterable[Table], sentences: Iterable[str]) -> str:
    """For a notebook, whose MathJax must not take a name with dollar signs for a formula."""

    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    parts = [
        f"<table><caption>{html.escape(one.title)}</caption>{line('th', one.headers)}"
        f"{''.join(line('td', row) for row in one.rows)}</table>"
        for one in tables
    ]
    parts += [f"<p>{html.escape(sentence)}</p>" for sentence in sentences]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
