"""`open`, which reads a .mwt file into arrays."""

from __future__ import annotations

import json
import operator
from collections.abc import Iterable, Iterator

from . import _keywords as check
from . import _native
from ._errors import UsageError
from ._keywords import Path
from ._results import MeshHeader, MeshPart, build


class MeshFile:
    """An open .mwt file, from `open`. Several threads may read it at once.

    Attributes:
        header: What the file says of the whole mesh.
        chunk_count: The number of its chunks.
    """

    def __init__(self, path: Path) -> None:
        self._path = check.path("path", path)
        self._reader: _native.Reader | None = _native.Reader(self._path)
        found = json.loads(self._reader.describe())
        self.header = build(MeshHeader, {"imposed_edges": 0, "dropped_points": 0, **found})
        self.chunk_count: int = found["chunk_count"]

    def read(self, *, bounds: Iterable[float] | None = None) -> MeshPart:
        """Reads the whole mesh, or a box of it.

        Args:
            bounds: Read only the vertices in (min x, min y, max x, max y), its border included, and
                the triangles and imposed edges between them. Chunks outside are not touched.
        """
        return MeshPart(*self._open_reader().read_box(check.bounds(bounds) or self.header.bounds))

    def read_chunk(self, index: int) -> MeshPart:
        """Reads one chunk, counted from 0. Each triangle is in exactly one."""
        if not 0 <= operator.index(index) < self.chunk_count:
            raise IndexError(f"{self._path} has {self.chunk_count} chunks, and no chunk {index}")
        return MeshPart(*self._open_reader().read_chunk(index))

    def chunks(self) -> Iterator[MeshPart]:
        """Reads the chunks in order, one at a time, so that a mesh of any size fits in memory."""
        return (self.read_chunk(index) for index in range(self.chunk_count))

    def close(self) -> None:
        """Closes the file. The arrays that were read stay valid."""
        self._reader = None

    def __enter__(self) -> MeshFile:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        header = self.header
        return (
            f"<MeshFile {self._path!r}: {header.vertices} vertices, {header.triangles} triangles>"
        )

    def _open_reader(self) -> _native.Reader:
        reader = self._reader
        if reader is None:
            raise UsageError(f"{self._path} is closed")
        return reader


def open(path: Path) -> MeshFile:
    """Opens a .mwt mesh, to read it by chunk or by box. Use it in a `with` statement."""
    return MeshFile(path)
