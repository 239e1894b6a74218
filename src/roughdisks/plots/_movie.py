"""A movie of a run. Pillow, which comes with matplotlib, writes it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from roughdisks._analysis.frame_sources import frames_of
from roughdisks._support import checks, files
from roughdisks._support.progress import progress_bar
from roughdisks.plots._box import shown_height
from roughdisks.plots._disks import disk_scales, draw_disks
from roughdisks.plots._fields import draw_fields, field_scales
from roughdisks.plots._style import spread
from roughdisks.plots._ticks import make_legible

MOST_FRAMES, MOST_DISKS_SHOWN = 500, 5000
_FRAMES_FOR_SCALES = 25
_TICK = {"gif": 10, "webp": 1}  # milliseconds: each format's unit of time


def movie(
    source: Any,
    path: files.PathLike,
    *,
    frames_per_second: float = 8,
    progress: bool = False,
    height: float | None = None,
) -> None:
    """Write a run's frames, or a list of frames, as GIF or WebP: the disks, or for many disks their fields.

    All frames share their colour scales, their arrows' scale and their `height`, which is as for `snapshot`.
    Of over 500 frames, every second or third, and so on, is taken.
    """
    frames, target = frames_of(source), files.as_path("path", path)
    if (kind := target.suffix.lower()[1:]) not in _TICK:
        raise ValueError(f"the movie {target} must end in .gif or .webp")
    milliseconds = 1000 / checks.number("frames_per_second", frames_per_second, 0.1, 50)
    files.check_output(target, overwrite=True)
    chosen = range(0, len(frames), math.ceil(len(frames) / MOST_FRAMES))
    # The moments are rounded, not each duration, so that the rate holds on average.
    moments = _TICK[kind] * np.rint(np.arange(len(chosen) + 1) * milliseconds / _TICK[kind]).astype(int)

    def pictures() -> Iterator[Image.Image]:
        with progress_bar("Drawing", progress) as report:
            for done, figure in enumerate(_figures(frames, chosen, height), 1):
                figure.set_dpi(80)
                content, size = FigureCanvasAgg(figure).print_to_buffer()
                yield Image.frombytes("RGBA", size, content).convert("RGB")
                report(done, len(chosen))

    with files.replacing(target) as temporary:
        first = next(rest := pictures())
        first.save(
            temporary, kind, save_all=True, append_images=rest, duration=np.diff(moments).tolist(), loop=0
        )


def _figures(frames: Any, chosen: range, height: float | None) -> Iterator[Figure]:
    has_few = len(frames[0].species) <= MOST_DISKS_SHOWN
    measure: Any = disk_scales if has_few else field_scales
    draw: Any = draw_disks if has_few else draw_fields
    sample = spread(len(frames), _FRAMES_FOR_SCALES).tolist()
    # Upper quartiles, and the colours' from the later half: or a hot start would wash out all that follows.
    height = float(np.quantile([shown_height(frames[k], height) for k in sample], 0.75, method="nearest"))
    own = [measure(frames[k], height) for k in sample[len(sample) // 2 :]]
    scales, places = own[0]._make(np.quantile(own, 0.75, axis=0, method="nearest")), None
    for k in chosen:
        make_legible(figure := draw(frames[k], height, scales))
        if places is None:  # one layout for all, or the panels would jump with the title
            figure.draw_without_rendering()
            places = [axes.get_position(original=True) for axes in figure.axes]
            title = figure.texts[0]
        figure.set_layout_engine("none")
        figure.texts[0].set(position=title.get_position(), va=title.get_verticalalignment())
        for axes, place in zip(figure.axes, places, strict=True):
            axes.set_position(place)
        yield figure
