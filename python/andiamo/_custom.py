"""Problems of the caller's own."""

from __future__ import annotations  # So that help() shows the types by their names.

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import (
    Arguments,
    BadInputError,
    Reals,
    callback,
    copy_of,
    ffi,
    indices,
    lib,
    list_of,
    numbers,
    one_of,
    reals,
)
from ._mesh import MeshLike, as_mesh, flatten, is_mesh
from ._models import SimulateOptions, scene_of, state
from ._parameters import options_of
from ._problem import Problem

Element = Literal["auto", "vertex", "edge", "cell", "whole"]


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Everything, unless one of the first five is given. An edge or a cell is selected if all its
    vertices are. In place of a Selection, indices of vertices or a mask will do.

    Args:
        boundary: the vertices and edges of the boundary
        box: the vertices that lie between two corners at rest [length]; 6 numbers
        vertices: indices from 0, or a mask
        cells: the same, of cells
        sets: the vertices of each constraint, in order; they need not be neighbours
        each: what one constraint holds, for the types that take any vertices, such as "plane"
    """

    boundary: bool = False
    box: ArrayLike | None = None
    vertices: ArrayLike | None = None
    cells: ArrayLike | None = None
    sets: ArrayLike | Sequence[ArrayLike] | None = None
    each: Element = "auto"


@dataclass(frozen=True)
class Constraint:
    """Adds weight/2 times the squared distance from the nearest shape that meets it.

    Args:
        type: as in problem files: "closeness", "edge_strain", "plane", "circle", "on_curve" and so
            on. The message for an unknown one lists them all
        select: where it applies (default: everywhere)
        weight: of a hard constraint, the penalty to start with
        hard: meet it exactly
        range: the least and the greatest ratio to the rest shape; of an angle, in degrees
        length: of "edge_strain", in place of each edge's length at rest [length]
        has_length: the length counts even if it is 0, which otherwise stands for that at rest
        relative: of "laplacian", "fairness" and "rod_bending": against the value at rest, not 0
        points: of "closeness", a target for each listed vertex; of "rigid" and "similarity", the
            shape [length]
        name: of its quality measure (default: its type)
        projection: of the type "projection": from the vertices and their points to the nearest
            points that meet the constraint
        parameters: the type's other keys of a problem file, by name: {"plane": (0, 0, 0, 0, 0, 1)}
    """

    type: str
    select: Selection | ArrayLike | None = None
    _: KW_ONLY
    weight: float = 1
    hard: bool = False
    range: tuple[float, float] | None = None
    length: float = 0
    has_length: bool = False
    relative: bool = False
    points: ArrayLike = ()
    name: str | None = None
    projection: Callable[[NDArray[np.int64], Reals], ArrayLike] | None = None
    parameters: Mapping[str, MeshLike] = field(default_factory=dict)


@dataclass(frozen=True)
class Force:
    """A constant load.

    Args:
        force: on each selected vertex [force]; 3 numbers
        select: where it applies (default: everywhere)
        by_size: on each unit of the area or volume around a vertex instead
        by_mass: in a scene, on each unit of mass instead: an acceleration
    """

    force: ArrayLike
    select: Selection | ArrayLike | None = None
    _: KW_ONLY
    by_size: bool = False
    by_mass: bool = False


def selection_of(selection: Selection | ArrayLike | None) -> dict[str, Any]:
    if not isinstance(selection, Selection):
        selection = Selection(vertices=None if selection is None else indices(selection, "select"))
    if selection.each not in get_args(Element):
        raise BadInputError(f"each must be one of {get_args(Element)}, not {selection.each!r}")
    given = [
        name
        for name in ("box", "vertices", "cells", "sets")
        if getattr(selection, name) is not None
    ]
    kind, *others = given + ["boundary"] * selection.boundary or ["all"]
    if others:
        raise BadInputError(f"a selection is by {kind} or by {others[0]}, not by both")
    values = {
        "type": getattr(lib, f"ANDIAMO_SELECT_{kind.upper()}"),
        "each": getattr(lib, f"ANDIAMO_EACH_{selection.each.upper()}"),
    }
    if kind == "box":
        values["box"] = selection.box
    elif kind == "sets":
        starts, corners = flatten(getattr(selection, kind))
        if (corners < 0).any():
            raise BadInputError("a set has a negative index")
        values["indices"] = np.insert(corners, starts[1:], -1)
    elif given:
        values["indices"] = indices(getattr(selection, kind), kind)
    return values | {"count": len(values.get("indices", []))}


def wrap_projection(function: Callable[[NDArray[np.int64], Reals], ArrayLike]) -> Any:
    def project(count: int, vertices: Any, points: Any, _: Any) -> None:
        view = np.frombuffer(ffi.buffer(points, 24 * count)).reshape(count, 3)
        view[:] = function(copy_of(vertices, count, np.int64), view.copy())

    return callback("AndiamoProjection *", project)


def value_of(arguments: Arguments, name: str, value: Any) -> Any:
    if is_mesh(value):
        mesh = arguments.keep(as_mesh(value, name, arguments.comm))
        return arguments.new("AndiamoValue", name=name, mesh=mesh)[0]
    array = numbers(value, name).ravel()
    return arguments.new("AndiamoValue", name=name, count=len(array), numbers=array)[0]


def values_of(arguments: Arguments, parameters: Mapping[str, MeshLike]) -> dict[str, Any]:
    values = [value_of(arguments, name, value) for name, value in parameters.items()]
    return {
        "parameter_count": len(values),
        "parameters": arguments.keep(ffi.new("AndiamoValue[]", values)),
    }


def constraint_of(arguments: Arguments, constraint: Constraint) -> Any:
    default = lib.andiamo_named_constraint(arguments.convert(one_of(constraint.type, str, "type")))
    points = reals(constraint.points, 3, "points")
    names = ("weight", "hard", "length", "has_length", "relative", "name")
    values = {name: getattr(constraint, name) for name in names}
    if constraint.range is not None:
        values["range"] = constraint.range
    if constraint.projection:
        values["projection"] = arguments.keep(wrap_projection(constraint.projection))
    return arguments.new(
        "AndiamoConstraint",
        default,
        selection=selection_of(constraint.select),
        points=points,
        point_count=len(points),
        **values,
        **values_of(arguments, constraint.parameters),
    )[0]


def terms_of(
    arguments: Arguments,
    constraints: Sequence[Constraint],
    forces: Sequence[Force],
    dynamics: SimulateOptions | None,
) -> dict[str, Any]:
    stated = [
        constraint_of(arguments, each) for each in list_of(constraints, Constraint, "constraints")
    ]
    loads = [
        arguments.new(
            "AndiamoForce",
            selection=selection_of(each.select),
            force=each.force,
            by_size=each.by_size,
            by_mass=each.by_mass,
        )[0]
        for each in list_of(forces, Force, "forces")
    ]
    values = {
        "constraint_count": len(stated),
        "constraints": arguments.keep(ffi.new("AndiamoConstraint[]", stated)),
        "force_count": len(loads),
        "forces": arguments.keep(ffi.new("AndiamoForce[]", loads)),
    }
    if dynamics is not None:
        if not isinstance(dynamics, Mapping):
            raise BadInputError(f"dynamics must be a Dynamics or a dict, not {dynamics!r:.60}")
        if "frames" in dynamics:
            raise BadInputError("frames is no part of dynamics; give it to solve(frames=90)")
        values["dynamics"] = options_of(
            arguments, "simulate", {"stiffness": 0} | scene_of(arguments, dynamics)
        )
    return values


def custom(
    mesh: MeshLike,
    constraints: Sequence[Constraint],
    forces: Sequence[Force] = (),
    *,
    reference: MeshLike | None = None,
    initial: MeshLike | None = None,
    dynamics: SimulateOptions | None = None,
    relative_units: bool = False,
) -> Problem:
    """Any constraints and forces.

    Args:
        reference: the surface of "reference" constraints (default: the mesh)
        initial: the shape to start from (default: the mesh)
        dynamics: a dict of the keywords of simulate, whose stiffness here starts at 0 (default: the
            problem is static)
        relative_units: make the weights independent of the mesh's size
    """
    mesh = as_mesh(mesh, "mesh")
    arguments = Arguments(mesh._comm)
    values = {"reference": reference, "initial": initial, "relative_units": relative_units}
    return state(
        "custom", mesh, values | terms_of(arguments, constraints, forces, dynamics), arguments
    )
