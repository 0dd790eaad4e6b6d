"""Checks the values of keywords, so that an error names the keyword, and gives them plain types.

Each check takes the keyword's name and its value. Those of optional values pass None through.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Literal, Union

import numpy as np

from ._errors import UsageError
from ._native import parse_size

Path = Union[str, "os.PathLike[str]"]
Paths = Union[Path, Iterable[Path]]
Size = Union[int, str]
Classes = Union[int, Iterable[int]]
Effort = Literal["low", "normal", "high", "unlimited"]
Returns = Literal["first", "last"]
Raw = Literal["f32", "f64", "i32"]

# As for the command: far beyond any machine.
MAX_THREADS = 1_000_000
MAX_COUNT = 2**62


def wrong_type(name: str, due: str, value: object) -> TypeError:
    return TypeError(f"{name} must be {due}, not {type(value).__name__}")


def path(name: str, value: object) -> str:
    if not isinstance(value, (str, bytes, os.PathLike)):
        raise wrong_type(name, "a path", value)
    text: str = os.fsdecode(value)
    try:
        is_usable = bool(text) and b"\0" not in os.fsencode(text)
    except UnicodeError:
        is_usable = False
    if not is_usable:
        raise UsageError(f"{name} must be a path, not {text!r}")
    return text


def optional_path(name: str, value: object) -> str | None:
    return None if value is None else path(name, value)


def one_or_many(value: object) -> list[object]:
    if value is None:
        return []
    is_one = isinstance(value, (str, bytes, os.PathLike, Mapping)) or getattr(value, "ndim", 1) == 0
    return list(value) if isinstance(value, Iterable) and not is_one else [value]


def paths(name: str, value: object, *, may_be_empty: bool = True) -> list[str]:
    # Such an object may be iterable, as a GeoDataFrame is over the names of its columns.
    if hasattr(type(value), "__geo_interface__"):
        raise wrong_type(name, "a path", value)
    found = [path(name, each) for each in one_or_many(value)]
    if not found and not may_be_empty:
        raise UsageError(f"{name} names no file")
    return found


def word(name: str, value: object) -> str:
    """The compiled module knows which words there are."""
    if not isinstance(value, str):
        raise wrong_type(name, "a str", value)
    return value.encode(errors="replace").decode()


def optional_word(name: str, value: object) -> str | None:
    return None if value is None else word(name, value)


def switch(name: str, value: object) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise wrong_type(name, "True or False", value)
    return bool(value)


def count(name: str, value: object, least: int, most: int = MAX_COUNT) -> int | None:
    if value is None:
        return None
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise wrong_type(name, "an int", value)
    if not least <= int(value) <= most:
        limit = f"at least {least}" if int(value) < least else f"at most {most}"
        raise UsageError(f"{name} must be {limit}, not {value}")
    return int(value)


def threads(value: object) -> int | None:
    return count("threads", value, 1, MAX_THREADS)


def memory(value: object) -> int | None:
    if not isinstance(value, str):
        return count("memory", value, 0)
    size = parse_size(word("memory", value))
    if size is None:
        raise UsageError(f'memory must be bytes, or a size such as "512M" or "2G", not {value!r}')
    return size


def number(name: str, value: object) -> float:
    if not isinstance(value, Real) or isinstance(value, bool):
        raise wrong_type(name, "a number", value)
    return float(value)


def length(name: str, value: object) -> float | None:
    if value is None:
        return None
    if not 0 < number(name, value) < math.inf:
        raise UsageError(f"{name} must be a positive length, not {value}")
    return number(name, value)


def bounds(value: object) -> tuple[float, ...] | None:
    if value is None:
        return None
    box = tuple(number("each of bounds", edge) for edge in one_or_many(value))
    if len(box) != 4 or not all(map(math.isfinite, box)) or box[0] > box[2] or box[1] > box[3]:
        raise UsageError(f"bounds must be a finite (min x, min y, max x, max y), not {box}")
    return box


def las_classes(name: str, value: object) -> list[int | None]:
    given = one_or_many(value)
    if any(each is None for each in given):
        raise wrong_type(f"each of {name}", "an int", None)
    return [count(f"each of {name}", each, 0, 255) for each in given]


def reading(given: Mapping[str, object]) -> dict[str, object]:
    """Takes the keywords for reading points from a function's `locals()`."""
    classes = las_classes("classes", given["classes"])
    if not classes and given["classes"] is not None:
        raise UsageError("classes is empty, which would keep no point; None keeps all")
    nodata = given["nodata"]
    return {
        "classes": classes,
        "drop_classes": las_classes("drop_classes", given["drop_classes"]),
        "returns": optional_word("returns", given["returns"]),
        "bounds": bounds(given["bounds"]),
        "nodata": None if nodata is None else number("nodata", nodata),
        "crs": optional_path("crs", given["crs"]),
        "raw": optional_word("raw", given["raw"]),
        "dims": count("dims", given["dims"], 2, 3),
        "columns": [
            word("columns", str(each) if isinstance(each, Integral) else each)
            for each in one_or_many(given["columns"])
        ],
        "separator": optional_word("separator", given["separator"]),
        "decimal": optional_word("decimal", given["decimal"]),
        "skip_lines": count("skip_lines", given["skip_lines"], 0) or 0,
    }
