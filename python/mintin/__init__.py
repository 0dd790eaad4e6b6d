"""Exact minimum-weight triangulation of point sets, in memory or far larger than it.

`triangulate` takes an array or a laspy object. `solve` goes from point files to a mesh file within
a memory budget. `open` reads that into arrays, `verify` checks it, `export` converts it, and
`raster` makes a GeoTIFF of its heights.

>>> import mintin
>>> mesh = mintin.triangulate([[0, 0], [4, -3], [8, 0], [4, 3]])
>>> len(mesh.triangles), mesh.weight, mesh.optimal
(2, 26.0, True)
"""

# ruff: noqa: F403, F405

from ._native import __version__ as __version__

__all__ = [
    "ConstraintReport",
    "Error",
    "Exported",
    "FileError",
    "InputError",
    "InternalError",
    "MemoryBudgetError",
    "Mesh",
    "MeshFile",
    "MeshHeader",
    "MeshPart",
    "MintinWarning",
    "Progress",
    "Rastered",
    "Report",
    "UnprovenError",
    "UnprovenRegion",
    "UsageError",
    "Verified",
    "export",
    "open",
    "raster",
    "solve",
    "triangulate",
    "verify",
]

# The command imports this package too, and should pay neither time nor memory for NumPy or for
# `typing`. So the names are loaded when the first is used. Type checkers take this to be true.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._public import *
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'mintin' has no attribute {name!r}")
        from . import _public

        globals().update({each: getattr(_public, each) for each in __all__})
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


del TYPE_CHECKING
