"""Tables as text for a terminal, and as HTML for a notebook."""

import html
import io
from collections.abc import Iterable, Sequence

from roughdisks._support.table import Table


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
