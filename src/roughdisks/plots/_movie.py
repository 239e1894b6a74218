"""A movie of a run. Pillow, which comes with matplotlib, writes it."""

from collections.abc import Iterator
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from roughdisks._analysis.frame_sources import frames_of
from roughdisks._support import checks, files
from roughdisks._support.progress import progress_bar
from roughdisks.plots._disks import snapshot
from roughdisks.plots._structure import fields
from roughdisks.plots._style import spread

MOST_FRAMES, MOST_DISKS_SHOWN = 500, 5000


def movie(source: Any, path: files.PathLike, *, frames_per_second: float = 8, progress: bool = False) -> None:
    """Write a run's frames, or a list of frames, as GIF or WebP: the disks, or for many disks their fields.

    Of over 500 frames, 500 are taken.
    """
    frames, target = frames_of(source), files.as_path("path", path)
    if (kind := target.suffix.lower()[1:]) not in ("gif", "webp"):
        raise ValueError(f"the movie {target} must end in .gif or .webp")
    milliseconds = round(1000 / checks.number("frames_per_second", frames_per_second, 0.1, 50))
    files.check_output(target, overwrite=True)
    chosen = spread(len(frames), MOST_FRAMES).tolist()

    def pictures() -> Iterator[Image.Image]:
        with progress_bar("Drawing", progress) as report:
            for done, k in enumerate(chosen):
                frame = frames[k]
                figure = (snapshot if len(frame.species) <= MOST_DISKS_SHOWN else fields)(frame)
                figure.set_dpi(80)
                content, size = FigureCanvasAgg(figure).print_to_buffer()
                yield Image.frombytes("RGBA", size, content).convert("RGB")
                report(done + 1, len(chosen))

    with files.replacing(target) as temporary:
        first = next(rest := pictures())
        first.save(temporary, kind, save_all=True, append_images=rest, duration=milliseconds, loop=0)
