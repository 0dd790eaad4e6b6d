"""Gathers the public names, which `__init__` loads on demand."""

from ._errors import Error as Error
from ._errors import FileError as FileError
from ._errors import InputError as InputError
from ._errors import InternalError as InternalError
from ._errors import MemoryBudgetError as MemoryBudgetError
from ._errors import MintinWarning as MintinWarning
from ._errors import UnprovenError as UnprovenError
from ._errors import UsageError as UsageError
from ._products import export as export
from ._products import raster as raster
from ._products import verify as verify
from ._progress import Progress as Progress
from ._reader import MeshFile as MeshFile
from ._reader import open as open
from ._results import ConstraintReport as ConstraintReport
from ._results import Exported as Exported
from ._results import Mesh as Mesh
from ._results import MeshHeader as MeshHeader
from ._results import MeshPart as MeshPart
from ._results import Rastered as Rastered
from ._results import Report as Report
from ._results import UnprovenRegion as UnprovenRegion
from ._results import Verified as Verified
from ._solve import solve as solve
from ._triangulate import triangulate as triangulate
