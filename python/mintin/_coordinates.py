"""Turns the caller's coordinates into what the compiled module takes, without rounding any."""

from __future__ import annotations

import sys
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Reals = NDArray[np.float64]
# The stored x, y and z, which points are withheld, the scales and the offsets.
LasRecords = tuple[NDArray[np.int32], NDArray[np.bool_], list[float], list[float]]

# Every integer of a smaller magnitude is a float64.
EXACT_INTEGERS = 2.0**53


def rows(name: str, value: object) -> Reals:
    """A C-ordered float64 array of two or three columns. It may be `value` itself."""
    if has_masked_values(value):
        raise InputError(f"{name} has masked values; leave those rows out, or fill them")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} must have the shape (n, 2) or (n, 3): {error}") from None
    if array.dtype.kind not in "iuf":
        found = array.dtype if array.ndim else type(value).__name__
        raise TypeError(f"{name} must hold floats or integers of at most 64 bits, not {found}")
    if array.shape == (0,):
        return np.empty((0, 2))
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(f"{name} must have the shape (n, 2) or (n, 3), not {array.shape}")
    with np.errstate(all="ignore"):
        reals: Reals = np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED"])
        rounded = first_rounded(value, array, reals)
    if rounded is not None:
        raise InputError(
            f"{name}: a float64 cannot hold a value in row {rounded} exactly; subtract an offset, "
            "or round the values with astype(float)"
        )
    return reals


def has_masked_values(value: object) -> bool:
    masked = sys.modules.get("numpy.ma")
    if masked is None:
        return False
    parts = value if isinstance(value, (list, tuple)) else [value]
    return any(isinstance(part, masked.MaskedArray) and masked.is_masked(part) for part in parts)


def first_rounded(value: object, array: NDArray[Any], reals: Reals) -> int | None:
    """The first row that has changed on its way from `value` to `array`, and on to `reals`."""
    if array.dtype.itemsize > 8:
        changed = np.flatnonzero(((array != reals) & ~np.isnan(reals)).any(axis=1))
        return int(changed[0]) if len(changed) else None
    # NumPy itself rounds the integers of a list or a table that also has floats.
    if isinstance(value, np.ndarray) and (array.dtype.kind == "f" or array.dtype.itemsize < 8):
        return None
    large = np.flatnonzero((np.abs(reals) >= EXACT_INTEGERS).any(axis=1))
    if len(large):
        # A pandas table makes floats of its columns together, unless it converts them itself.
        convert = getattr(value, "astype", None) if hasattr(value, "columns") else None
        originals = np.asarray(convert(object) if convert else value, dtype=object)
        for row in large:
            for each in originals[row]:
                if isinstance(each, Integral) and int(each) != int(float(each)):
                    return int(row)
    return None


def points(value: object) -> Reals:
    """Like `rows`, for the points to triangulate."""
    reals = rows("points", value)
    if not np.isfinite(reals).all():
        row = int(np.flatnonzero(~np.isfinite(reals).all(axis=1))[0])
        raise InputError(f"points must be finite, but row {row} is {reals[row].tolist()}")
    return reals


def las_records(value: object) -> LasRecords | None:
    """None unless `value` comes from laspy."""
    # Whoever has such an object has imported laspy.
    laspy = sys.modules.get("laspy")
    if laspy is None or not isinstance(value, (laspy.LasData, laspy.PackedPointRecord)):
        return None
    record = value.points if isinstance(value, laspy.LasData) else value
    if not isinstance(record, laspy.ScaleAwarePointRecord):
        raise TypeError("points is a point record without scales; pass its LasData")
    stored = np.column_stack([record.array[axis] for axis in "XYZ"])
    withheld = np.asarray(record["withheld"]).reshape(-1) != 0
    scales, offsets = ([float(each) for each in three] for three in (record.scales, record.offsets))
    return np.ascontiguousarray(stored, np.int32), withheld, scales, offsets
