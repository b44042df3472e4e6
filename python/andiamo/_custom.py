"""Problems of the caller's own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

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
    reals,
)
from ._mesh import Mesh, MeshLike, as_mesh, flatten
from ._models import SimulateOptions, scene_of, state
from ._parameters import options_of
from ._problem import Problem


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Everything, unless one of the first five is given."""

    boundary: bool = False
    box: ArrayLike | None = None
    vertices: ArrayLike | None = None
    cells: ArrayLike | None = None
    sets: ArrayLike | Sequence[ArrayLike] | None = None
    each: Literal["auto", "vertex", "edge", "cell", "whole"] = "auto"


@dataclass(frozen=True)
class Constraint:
    type: str
    select: Selection | None = None
    _: KW_ONLY
    weight: float = 1
    hard: bool = False
    range: tuple[float, float] | None = None
    length: float = 0
    has_length: bool = False
    """The length counts even if it is 0, which otherwise stands for that at rest."""
    relative: bool = False
    points: ArrayLike = ()
    name: str | None = None
    projection: Callable[[NDArray[np.int64], Reals], ArrayLike] | None = None
    """From the vertices and their points to the nearest points that meet the constraint."""
    parameters: Mapping[str, ArrayLike | Mesh] = field(default_factory=dict)
    """The type's keys of a problem file, by name."""


@dataclass(frozen=True)
class Force:
    force: ArrayLike
    select: Selection | None = None
    _: KW_ONLY
    by_size: bool = False
    by_mass: bool = False
    """In a scene: on each unit of mass, as an acceleration."""


def selection_of(selection: Selection | None) -> dict[str, Any]:
    selection = selection or Selection()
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


def value_of(arguments: Arguments, name: str, value: ArrayLike | Mesh) -> Any:
    if isinstance(value, Mesh):
        return arguments.new("AndiamoValue", name=name, mesh=value)[0]
    numbers = np.array(value, np.float64).ravel()
    return arguments.new("AndiamoValue", name=name, count=len(numbers), numbers=numbers)[0]


def values_of(arguments: Arguments, parameters: Mapping[str, ArrayLike | Mesh]) -> dict[str, Any]:
    values = [value_of(arguments, name, value) for name, value in parameters.items()]
    return {
        "parameter_count": len(values),
        "parameters": arguments.keep(ffi.new("AndiamoValue[]", values)),
    }


def constraint_of(arguments: Arguments, constraint: Constraint) -> Any:
    default = lib.andiamo_named_constraint(arguments.convert(constraint.type))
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
    stated = [constraint_of(arguments, constraint) for constraint in constraints]
    loads = [
        arguments.new(
            "AndiamoForce",
            selection=selection_of(each.select),
            force=each.force,
            by_size=each.by_size,
            by_mass=each.by_mass,
        )[0]
        for each in forces
    ]
    values = {
        "constraint_count": len(stated),
        "constraints": arguments.keep(ffi.new("AndiamoConstraint[]", stated)),
        "force_count": len(loads),
        "forces": arguments.keep(ffi.new("AndiamoForce[]", loads)),
    }
    if dynamics is not None:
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
    """Any constraints and forces. It is static without dynamics, whose stiffness starts at 0."""
    mesh = as_mesh(mesh, "mesh")
    arguments = Arguments(mesh._comm)
    values = {"reference": reference, "initial": initial, "relative_units": relative_units}
    return state(
        "custom", mesh, values | terms_of(arguments, constraints, forces, dynamics), arguments
    )
