"""Geometry optimization and physics simulation by accelerated local-global iterations.

Create a Problem from a mesh, solve it, and take its result. A mesh is a Mesh, a path, a pair of
points and cells, or a mesh of meshio, trimesh or PyVista. On several ranks every call is
collective.

    problem = andiamo.planarize("facade.obj", flatness=0.007)
    problem.solve()
    problem.result().write("flat.obj")

planarize, wiremesh, deform, parameterize, cvt and simulate each create one kind of problem. scene
takes several bodies with contact, custom any constraints, and Problem.read a problem file.
show draws a mesh or a result in a notebook, and write_report on a page."""

from ._accelerator import Accelerator
from ._custom import Constraint, Force, Selection, custom
from ._library import BadInputError, Error, version
from ._mesh import Mesh
from ._models import cvt, deform, parameterize, planarize, simulate, wiremesh
from ._notebook import show
from ._problem import Measure, Problem, Report, write_report
from ._progress import Progress
from ._scene import Body, Contact, Dynamics, Material, Motion, Obstacle, Pins, scene
from ._series import Frame, Series

__version__ = version()
__all__ = [
    "Accelerator",
    "BadInputError",
    "Body",
    "Constraint",
    "Contact",
    "Dynamics",
    "Error",
    "Force",
    "Frame",
    "Material",
    "Measure",
    "Mesh",
    "Motion",
    "Obstacle",
    "Pins",
    "Problem",
    "Progress",
    "Report",
    "Selection",
    "Series",
    "custom",
    "cvt",
    "deform",
    "parameterize",
    "planarize",
    "scene",
    "show",
    "simulate",
    "wiremesh",
    "write_report",
]
