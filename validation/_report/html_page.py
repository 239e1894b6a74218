"""A report as one HTML file that needs nothing else, with its figures as PDF and its numbers as CSV."""

import base64
import io
import math
import platform
import re
from collections import Counter
from collections.abc import Sequence
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import jinja2

from roughdisks._support import files
from roughdisks._support.table import Table, as_csv
from roughdisks._support.wording import with_error
from roughdisks._version import __version__
from roughdisks.validation._report import symbols
from roughdisks.validation._report.content import NOMINAL_ERRORS, Check, Plot, Section, score_limit

MOST_ROWS_SHOWN = 2000


def all_checks(sections: Sequence[Section]) -> list[Check]:
    """Studies share some runs, and a check on them counts once. Two that share only a name both count."""
    return list({repr(check): check for section in sections for check in section.checks}.values())


def failures(sections: Sequence[Section]) -> list[str]:
    """The names of the checks that fail, with any warnings."""
    checks = all_checks(sections)
    limit = score_limit(checks)
    return [
        check.name + f" (unexpected warning: {check.warnings})" * bool(check.warnings)
        for check in checks
        if check.outcome(limit) == "FAIL"
    ]


def checks_sentence(sections: Sequence[Section]) -> list[str]:
    checks, failed = all_checks(sections), len(failures(sections))
    excuses = Counter(check.excuse for check in checks if check.excuse)
    if not checks:
        return []
    passed = len(checks) - excuses.total() if excuses else "all"
    verdict = f"fails {failed}" if failed else f"passes {passed}"
    return [
        f"The software {verdict} of its {len(checks)} checks."
        + "".join(f" {n} {'is' if n == 1 else 'are'} excused, as {why}." for why, n in excuses.items())
    ]


def _checks_summary(sections: Sequence[Section], limit: float) -> list[str | Table]:
    rows = []
    for section in sections:
        outcomes = [check.outcome(limit) for check in section.checks]
        counts = {"pass": outcomes.count("pass"), "fail": outcomes.count("FAIL")}
        beyond = sum(check.score > NOMINAL_ERRORS for check in section.checks if not check.excuse)
        if outcomes:
            excused = len(outcomes) - sum(counts.values())
            rows.append({"section": section.title, **counts, "not judged": excused, "past 3 errors": beyond})
    rule = (
        "A check fails if it misses by more than its stated systematic error plus "
        f"{limit:.1f} standard errors. That is 3, widened for the number of checks so that a correct program "
        "fails one report in a hundred. A check that is excused is not judged, and gives its reason. "
        "Deviations from the paper are findings, and never fail a check."
    )
    return [rule, Table.of("checks", "Checks of the software", rows)] if rows else []


def write(
    path: Path, beside: Path, title: str, opening: Section, sections: Sequence[Section], provenance: Table
) -> None:
    """The page goes to `path`; the PDF and CSV files into the folder `beside`."""
    limit = score_limit(all_checks(sections))
    terms = [{"term": term, "meaning": meaning} for term, meaning in symbols.GLOSSARY.items()]
    blocks = [*opening.findings, *opening.blocks, Table.of("terms", "Symbols and terms", terms)]
    opening = Section(opening.name, opening.title, blocks)
    packages = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "llvmlite", "h5py")}
    versions = {
        "roughdisks": __version__,
        "Python": platform.python_version(),
        **packages,
        "machine": f"{platform.system()} {platform.machine()}",
    }
    closing = Section(
        "provenance",
        "Checks, versions and run times",
        [
            *_checks_summary(sections, limit),
            Table.of("versions", "This page was made with", [versions]),
            provenance,
        ],
    )
    beside.mkdir(parents=True, exist_ok=True)
    shown: list[dict[str, Any]] = [
        {
            "name": section.name,
            "title": section.title,
            "blocks": [
                _block(block, beside)
                for block in [*section.blocks, *_checks_table(section, limit)]
                if not isinstance(block, Table) or block.rows
            ],
        }
        for section in (opening, *sections, closing)
    ]
    source = (
        resources.files("roughdisks.validation._report").joinpath("page.jinja").read_text(encoding="utf-8")
    )
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(symbols=symbols.as_html, plain=symbols.as_plain)
    template = environment.from_string(source)
    stale = _files_of(path) - {block.get("file") for section in shown for block in section["blocks"]}
    files.write_text(path, template.render(title=title, sections=shown, failures=failures(sections)))
    for name in stale:
        (beside / name).unlink(missing_ok=True)


def _files_of(page: Path) -> set[str]:
    """The figures and tables that an earlier page names. Whatever else is beside it is the user's."""
    text = page.read_text(encoding="utf-8", errors="replace") if page.exists() else ""
    return set(re.findall(r"\(([\w-]+\.(?:pdf|csv))\)</(?:figcaption|small)>", text))


def _checks_table(section: Section, limit: float) -> list[Table]:
    rows = [
        {
            "check": check.name,
            "found": check.value,
            "found error": check.error,
            "expected": check.expected,
            "systematic": check.systematic,
            "errors beyond it": round(check.score, 2),
            "outcome": check.outcome(limit),
        }
        | ({"warnings": check.warnings} if check.warnings else {})
        for check in section.checks
    ]
    failed = any(row["outcome"] == "FAIL" for row in rows)
    title = f"The {len(rows)} checks of this section" if len(rows) > 1 else "The check of this section"
    return [Table.of(f"{section.name}-checks", title, rows, folded=not failed)] if rows else []


def _block(block: str | Plot | Table, beside: Path) -> dict[str, Any]:
    if isinstance(block, str):
        return {"text": block}
    if isinstance(block, Plot):
        with files.replacing(beside / f"{block.name}.pdf") as temporary:
            block.figure.savefig(temporary, format="pdf")
        image = io.BytesIO()
        block.figure.savefig(image, format="png", dpi=170)
        return {
            "image": base64.b64encode(image.getvalue()).decode(),
            "caption": block.caption,
            "file": f"{block.name}.pdf",
        }
    columns = list(block.headers)
    files.write_text(beside / f"{block.name}.csv", _as_csv(block))
    # The column "x error" goes into the cells of the column "x".
    errors = {
        columns.index(name): k
        for k, header in enumerate(columns)
        if (name := header.removesuffix(" error")) != header and name in columns
    }
    shown = [k for k in range(len(columns)) if k not in errors.values()]
    rows = [
        [_cell(row[k], row[errors[k]] if k in errors else None) for k in shown]
        for row in block.rows[:MOST_ROWS_SHOWN]
    ]
    title = block.title + (
        f" (the first {MOST_ROWS_SHOWN:,} rows)" if len(block.rows) > MOST_ROWS_SHOWN else ""
    )
    return {
        "title": title,
        "headers": [columns[k] for k in shown],
        "rows": rows,
        "folded": block.folded,
        "file": f"{block.name}.csv",
    }


def _as_csv(table: Table) -> str:
    return as_csv(list(map(_plain, table.headers)), (map(_plain, row) for row in table.rows))


def _plain(value: Any) -> Any:
    return symbols.as_plain(value) if isinstance(value, str) else value


def _cell(value: Any, error: float | None) -> dict[str, Any]:
    if not isinstance(value, float):
        text = (
            "" if value is None else f"{value:,}" if isinstance(value, int) and value < 10**12 else str(value)
        )
        return {"text": text, "number": isinstance(value, int)}
    text = with_error(value, error).replace("+-", "\N{PLUS-MINUS SIGN}") if error else f"{value:.5g}"
    return {"text": "" if math.isnan(value) else text.replace("-", "\N{MINUS SIGN}"), "number": True}
