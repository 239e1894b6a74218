"""Tick labels that keep apart, in whatever units a gas is given."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, LogFormatterSciNotation, LogLocator, ScalarFormatter

_PLAIN_DECADES = (-4, 5)  # beyond these, an axis takes out a power of ten
_DIGIT, _GAP = 0.64, 0.8  # widths, in font sizes


class _RoomyLocator(AutoLocator):
    """Matplotlib leaves room for labels like 0.25. This measures them, since 0.00025 needs more."""

    axis: Any

    def __call__(self) -> Any:
        (low, high), figure = self.axis.get_view_interval(), self.axis.axes.figure
        length = self.axis.axes.bbox.width * 72 / figure.dpi / self.axis.majorTicks[0].label1.get_size()
        labeller = ScalarFormatter(useMathText=False)
        labeller.set_axis(self.axis)
        labeller.set_powerlimits(_PLAIN_DECADES)
        for bins in range(min(max(self.axis.get_tick_space(), 1), 9), 0, -1):
            self.set_params(nbins=bins, min_n_ticks=min(bins, 2))
            ticks = super().__call__()
            widest = max(map(len, labeller.format_ticks(list(ticks))))
            if len(ticks) < 2 or length * (ticks[1] - ticks[0]) >= (_DIGIT * widest + _GAP) * abs(high - low):
                break
        return ticks


def make_legible(figure: Figure) -> None:
    """Of every axis whose ticks haven't been chosen by hand."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
                formatter.set_powerlimits(_PLAIN_DECADES)
                formatter.set_useMathText(True)
        axis, (low, high) = axes.xaxis, axes.get_xlim()
        if type(axis.get_major_locator()) is AutoLocator:
            axis.set_major_locator(_RoomyLocator())
        elif isinstance(axis.get_major_formatter(), LogFormatterSciNotation) and high < 200 * low:
            # Whole decades would give too few numbers, and matplotlib's own in between run together.
            axis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter="")
