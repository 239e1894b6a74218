"""The frames of whatever a user has at hand."""

from collections.abc import Sequence
from typing import Any

from roughdisks._analysis.results import Result
from roughdisks._model.frame import Frame
from roughdisks._support import checks


def frame_of(source: Any, frame: int = -1) -> Frame:
    """Of a run's `Result`, a `Simulation` or a frame."""
    if isinstance(source, Result):
        if not (count := len(source.frames)):
            raise ValueError("the run has no positions: it is a DSMC run, or hasn't begun")
        return source.frames[checks.whole("frame", frame, -count, count - 1)]
    # Not by its class, whose import would load numba.
    found = source.frame() if callable(getattr(source, "frame", None)) else source
    if not isinstance(found, Frame):
        kinds = "a Simulation, a frame, or what run, resume or load returns"
        raise ValueError(f"result must be {kinds}, not a {type(source).__name__}")
    if frame not in (-1, 0):
        raise checks.refuse("frame", frame, "left out: a Simulation has only its present state")
    return found


def frames_of(source: Any) -> Sequence[Frame]:
    """Of a run's `Result`, or a list of frames."""
    frames = source.frames if isinstance(source, Result) else source
    if not (isinstance(frames, Sequence) and len(frames) > 1 and isinstance(frames[0], Frame)):
        raise ValueError(
            "this needs two or more frames: a run with a frame_interval, or a list of Simulation.frame()"
        )
    return frames
