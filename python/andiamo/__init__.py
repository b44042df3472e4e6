"""Geometry optimization and physics simulation by accelerated local-global iterations.

Options have the names and the defaults of the C library's fields. On several ranks every call is
collective."""

from ._accelerator import Accelerator
from ._custom import Constraint, Force, Selection, custom
from ._library import BadInputError, Error, version
from ._mesh import Mesh
from ._models import cvt, deform, parameterize, planarize, simulate, wiremesh
from ._problem import Measure, Problem, Progress, Report, write_report

__version__ = version()
__all__ = [
    "Accelerator",
    "BadInputError",
    "Constraint",
    "Error",
    "Force",
    "Measure",
    "Mesh",
    "Problem",
    "Progress",
    "Report",
    "Selection",
    "custom",
    "cvt",
    "deform",
    "parameterize",
    "planarize",
    "simulate",
    "wiremesh",
    "write_report",
]
