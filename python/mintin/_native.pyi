"""The compiled module, from src/python/. It is private, and trusts the package's checks."""

from collections.abc import Callable, Mapping
from typing import final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypeAlias

__all__ = [
    "__version__",
    "Reader",
    "run_command",
    "export",
    "raster",
    "solve",
    "verify",
    "parse_size",
    "triangulate",
    "panic_in_pool",
]
__version__: str

_Reals: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.int64]
_Keywords: TypeAlias = Mapping[str, object]
_Callback: TypeAlias = Callable[[str, int, int], object] | None
_Part: TypeAlias = tuple[_Reals, _Indices, _Indices, _Indices, int]

@final
class Reader:
    def __new__(cls, path: str) -> Reader: ...
    def describe(self) -> str: ...
    def read_chunk(self, index: int) -> _Part: ...
    def read_box(self, bounds: tuple[float, ...]) -> _Part: ...

def run_command(arguments: list[str], launcher: list[str]) -> int: ...
def export(keywords: _Keywords, progress: _Callback) -> str: ...
def raster(keywords: _Keywords, cell: float | None, progress: _Callback) -> str: ...
def solve(keywords: _Keywords, progress: _Callback) -> str: ...
def verify(keywords: _Keywords, progress: _Callback) -> str: ...
def parse_size(text: str) -> int | None: ...
def triangulate(
    points: _Reals | tuple[NDArray[np.int32], NDArray[np.bool_], list[float], list[float]],
    keywords: _Keywords,
    progress: _Callback,
) -> tuple[_Reals, _Indices, _Indices, str]: ...
def panic_in_pool(message: str) -> None: ...
