"""A uniform gas's diffusion and waves beside the theory, as rows and as printed tables."""

import math
from collections.abc import Iterator, Sequence

from roughdisks._analysis.correlations import RATES
from roughdisks._analysis.printing import Row, Table, deviation, plain_number, with_error
from roughdisks._analysis.states.interface import Outcome, Picture
from roughdisks._analysis.transport_solution import diffusion_of, value_of

WAVE_LABELS = ("shear wave, decay", "heat wave, decay", "sound, decay", "sound, angular frequency")


def rows(result: Outcome) -> Iterator[Row]:
    """In place of the paper's theory, which has no transport, a row has the first Sonine value."""
    if result.settings["method"] != "edmd":
        return
    measured, solution = result.measured, result._transport
    for s, name in enumerate(result.gas.names):
        predicted = diffusion_of(solution, s)
        yield Row(
            name, "diffusion", float(measured.diffusion[s]), float(measured.diffusion_error[s]), *predicted
        )
    for rate in RATES if result.settings["correlations"] else ():
        value, error = (float(getattr(measured, rate + end)) for end in ("", "_error"))
        yield Row("", rate, value, error, math.nan, value_of(solution, rate))


def tables(result: Outcome, found: Sequence[Row]) -> Iterator[Table]:
    def beside(row: Row, predicted: float) -> tuple[str, str]:
        return plain_number(predicted), deviation(row.measured, predicted)

    diffusion = [row for row in found if row.quantity == "diffusion"]
    if any(math.isfinite(row.measured) for row in diffusion):
        yield Table(
            "Diffusion coefficients" + ("" if result.gas.drive else ", at a first T_tr of 1"),
            ("species", "measured", "first Sonine", "deviation", "Boltzmann", "deviation"),
            [
                (
                    row.species,
                    with_error(row.measured, row.error),
                    *beside(row, row.theory),
                    *beside(row, row.boltzmann),
                )
                for row in diffusion
            ],
        )
    if waves := [row for row in found if row.quantity in RATES]:
        hint = "; a dash needs a longer run, or a larger box" * any(math.isnan(row.measured) for row in waves)
        yield Table(
            f"The longest waves, per collision per disk{hint}",
            ("", "measured", "Boltzmann", "deviation"),
            [
                (label, with_error(row.measured, row.error), *beside(row, row.boltzmann))
                for label, row in zip(WAVE_LABELS, waves, strict=True)
            ],
        )


def report_blocks(result: Outcome) -> Iterator[Table | Picture]:
    for table in tables(result, list(rows(result))):
        yield table._replace(headers=_distinct(table.headers))
    if any(map(math.isfinite, result.measured.diffusion)):
        yield Picture("diffusion", "diffusion", "Each species' diffusion coefficient, as the run went on.")
    if result.correlations:
        yield Picture("autocorrelations", "autocorrelations", "How a disk forgets its velocity and its spin.")
        yield Picture("waves", "waves", "How the longest waves decay.")


def _distinct(headers: Sequence[str]) -> list[str]:
    """A report's columns go by their names."""
    return [
        f"deviation from {headers[k - 1]}" if header == "deviation" else header or "quantity"
        for k, header in enumerate(headers)
    ]
