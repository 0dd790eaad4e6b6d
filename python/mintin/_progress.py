"""The `progress` keyword: a function, or a tqdm bar."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Union, runtime_checkable


@dataclass(frozen=True)
class Progress:
    """How far a call has come.

    Attributes:
        stage: The name of the running stage, such as "sort" or "tiles".
        done: How much of it is done, mostly in points.
        total: How much there is to do. It may be an estimate, but is never less than `done`.
    """

    stage: str
    done: int
    total: int


@runtime_checkable
class Bar(Protocol):
    """What is used of a tqdm bar."""

    total: float | None

    def set_description(self, text: str, /, refresh: bool) -> object: ...
    def reset(self, total: float, /) -> object: ...
    def update(self, steps: float, /) -> object: ...


Watcher = Union[Callable[[Progress], object], Bar, None]


class BarDriver:
    """Shows each stage on a bar, from zero."""

    def __init__(self, bar: Bar) -> None:
        self.bar, self.stage, self.done = bar, "", 0

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != self.stage:
            self.stage, self.done = stage, 0
            self.bar.set_description(stage, refresh=False)
            self.bar.reset(total)
        self.bar.total = total
        self.bar.update(done - self.done)
        self.done = done


def callback(progress: Watcher) -> Callable[[str, int, int], object] | None:
    """What the compiled module calls."""
    if progress is None:
        return None
    if callable(progress):
        return lambda stage, done, total: progress(Progress(stage, done, total))
    if isinstance(progress, Bar):
        return BarDriver(progress)
    raise TypeError(f"progress must be a function or a tqdm bar, not {type(progress).__name__}")
