"""The exceptions and the warning. src/python/errors.rs raises them by name."""

from __future__ import annotations

import errno
import warnings
from collections.abc import Iterable

from ._results import Report


class Error(Exception):
    """The base of mintin's exceptions. An argument of the wrong type raises `TypeError`."""

    __module__ = "mintin"


class InputError(Error, ValueError):
    """Points, shapes or a file are not what they should be, or a mesh has failed `verify`."""

    __module__ = "mintin"


class UsageError(Error, ValueError):
    """An option has a senseless value, or the output cannot be made as asked."""

    __module__ = "mintin"


class FileError(Error, OSError):
    """The system has refused, or the work directory cannot be used. `filename` says where.

    If the system has refused, `errno` says why, and the exception is also a `FileNotFoundError` or
    a `PermissionError` where one of those fits.
    """

    __module__ = "mintin"

    def __str__(self) -> str:
        # The message names the file and the cause already.
        return self.strerror or super().__str__()


class MemoryBudgetError(Error, MemoryError):
    """The work needs more memory than it may use."""

    __module__ = "mintin"


class UnprovenError(Error):
    """Under `require_optimal`, the mesh was written but not proven. `report` says where."""

    __module__ = "mintin"

    def __init__(self, message: str, report: Report) -> None:
        super().__init__(message, report)
        self.report = report

    def __str__(self) -> str:
        return str(self.args[0])


class InternalError(Error, RuntimeError):
    """A bug in mintin: one of its own checks has failed, or it has panicked."""

    __module__ = "mintin"


class MintinWarning(UserWarning):
    """Something that the user should know, though the work went on."""

    __module__ = "mintin"


class MissingFileError(FileError, FileNotFoundError):
    pass


class ForbiddenFileError(FileError, PermissionError):
    pass


def file_error(number: int | None, message: str, filename: str) -> FileError:
    """Chooses the class by the error's number, as `OSError` does."""
    if number == errno.ENOENT:
        return MissingFileError(number, message, filename)
    if number in (errno.EACCES, errno.EPERM):
        return ForbiddenFileError(number, message, filename)
    return FileError(number, message, filename)


def warn(texts: Iterable[str]) -> None:
    """For a public function to call itself, so that the warnings point at that one's caller."""
    for text in texts:
        warnings.warn(text, MintinWarning, stacklevel=3)
