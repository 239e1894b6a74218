"""Results as tables for people."""

import html
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from roughdisks._model.gas import Mixture
from roughdisks.theory import Steady


class Row(NamedTuple):
    species: str
    quantity: str
    measured: float
    error: float
    theory: float
    boltzmann: float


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
    decimals = max(0, 1 - math.floor(math.log10(error)))
    power = math.floor(math.log10(max(abs(value), error)))
    if power < -4 or (power < 0 and decimals > 8):  # as `plain_number` does, for energies in joules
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
    if is_steady := isinstance(state, Steady):
        paper, exact = state.temperature, boltzmann.temperature if boltzmann else math.nan
        rows[0] = (
            gas.names[0],
            "true T_tr",
            plain_number(paper),
            plain_number(exact),
            deviation(exact, paper),
        )
    kind = "Steady" if is_steady else "HCS"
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


def percent(share: float) -> str:
    """To one digit if it is small, and to the percent otherwise."""
    return f"{100 * share:.1g}%" if share < 0.0095 else f"{share:.1%}" if share < 0.03 else f"{share:.0%}"


def title(gas: Mixture, method: str, collisions: int) -> str:
    return f"{method.upper()}, {gas.counts.sum():,} disks, {collisions:,} collisions"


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
