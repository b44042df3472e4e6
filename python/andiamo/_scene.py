"""Scenes of solids, cloth and rods, in any consistent units."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from numpy.typing import ArrayLike

from ._custom import Constraint, Force, Selection, selection_of, terms_of
from ._library import Arguments, BadInputError, ffi, lib
from ._mesh import Mesh, MeshLike, as_mesh
from ._models import SimulateOptions
from ._parameters import options_of
from ._problem import Problem


@dataclass(frozen=True, kw_only=True)
class Material:
    young: float
    poisson: float = 0.3
    density: float = 0
    """By volume, for every kind of body. Dynamics need it."""
    thickness: float = 0
    """Cloth needs it."""
    radius: float = 0
    """Rods need it."""
    damping: float = 0
    """A time: the viscosity over the stiffness. It leaves rigid motion alone."""
    strain_limit: float = 0
    """The most that cloth and rods stretch: 0.05 for 5%, or 0 for no limit."""


@dataclass(frozen=True, kw_only=True)
class Motion:
    """Turns by `spin`, an axis and degrees in a unit of time, about `centre`, and then moves."""

    spin: ArrayLike = (0, 0, 0, 0)
    centre: ArrayLike = (0, 0, 0)
    velocity: ArrayLike = (0, 0, 0)


@dataclass(frozen=True)
class Pins:
    """A box is in placed coordinates, and indices count through all bodies."""

    select: Selection
    motion: Motion = Motion()
    name: str | None = None


@dataclass(frozen=True, kw_only=True)
class Placed:
    """Scaled, then rotated about the origin by an axis and degrees, then translated."""

    scale: float = 1
    rotate: ArrayLike = (0, 0, 0, 0)
    translate: ArrayLike = (0, 0, 0)


@dataclass(frozen=True)
class Body(Placed):
    """Tetrahedra are a solid, polygons cloth, and lines rods."""

    mesh: MeshLike
    material: Material
    _: KW_ONLY
    velocity: ArrayLike = (0, 0, 0)
    pins: Sequence[Pins] = ()


@dataclass(frozen=True, kw_only=True)
class Obstacle(Placed):
    """A plane, by a point and its outward normal; a sphere, by its centre and radius; or a mesh."""

    plane: ArrayLike | None = None
    sphere: ArrayLike | None = None
    mesh: MeshLike | None = None
    motion: Motion = Motion()


@dataclass(frozen=True, kw_only=True)
class Contact:
    gap: float = 0
    """Resting surfaces lie at most this far apart. With 0, it follows from the meshes."""
    friction: float = 0.5
    enabled: bool = True


def placement_of(placed: Placed) -> dict[str, Any]:
    if placed.scale == 0:
        raise BadInputError("scale must be positive, not 0")
    return {"scale": placed.scale, "rotate": placed.rotate, "translate": placed.translate}


def array_of(arguments: Arguments, kind: str, items: Sequence[dict[str, Any]]) -> Any:
    return arguments.keep(ffi.new(f"{kind}[]", [arguments.new(kind, **item)[0] for item in items]))


def body_of(arguments: Arguments, body: Body) -> dict[str, Any]:
    pins = [
        {"selection": selection_of(each.select), "motion": vars(each.motion), "name": each.name}
        for each in body.pins
    ]
    return {
        "mesh": arguments.keep(as_mesh(body.mesh, "mesh", arguments.comm)),
        "material": vars(body.material),
        "placement": placement_of(body),
        "velocity": body.velocity,
        "pin_count": len(pins),
        "pins": array_of(arguments, "AndiamoPinGroup", pins),
    }


def obstacle_of(arguments: Arguments, obstacle: Obstacle) -> dict[str, Any]:
    shapes = [name for name in ("plane", "sphere", "mesh") if getattr(obstacle, name) is not None]
    if len(shapes) != 1:
        raise BadInputError("an obstacle has one of plane, sphere and mesh")
    shape = getattr(obstacle, shapes[0])
    if obstacle.mesh is not None:
        shape = arguments.keep(as_mesh(shape, "mesh", arguments.comm))
    return {
        "shape": getattr(lib, f"ANDIAMO_OBSTACLE_{shapes[0].upper()}"),
        shapes[0]: shape,
        "placement": placement_of(obstacle),
        "motion": vars(obstacle.motion),
    }


def scene(
    bodies: Sequence[Body],
    obstacles: Sequence[Obstacle] = (),
    *,
    contact: Contact | None = None,
    constraints: Sequence[Constraint] = (),
    forces: Sequence[Force] = (),
    reference: MeshLike | None = None,
    initial: MeshLike | None = None,
    dynamics: SimulateOptions | None = None,
) -> Problem:
    """Without dynamics, it is solved for equilibrium. Results hold the bodies one after another."""
    arguments = Arguments(next((b.mesh._comm for b in bodies if isinstance(b.mesh, Mesh)), None))
    stated = arguments.new(
        "AndiamoScene",
        body_count=len(bodies),
        bodies=array_of(arguments, "AndiamoBody", [body_of(arguments, each) for each in bodies]),
        obstacle_count=len(obstacles),
        obstacles=array_of(
            arguments, "AndiamoObstacle", [obstacle_of(arguments, each) for each in obstacles]
        ),
        contact=vars(contact or Contact()),
    )
    terms = terms_of(arguments, constraints, forces, dynamics)
    options = options_of(arguments, "custom", terms | {"reference": reference, "initial": initial})
    problem = Problem(
        lambda out: lib.andiamo_scene_problem(stated, options, out), arguments, arguments.comm
    )
    problem._origin = f"scene of {len(bodies)} {'body' if len(bodies) == 1 else 'bodies'}"
    arguments.kept = [each for each in arguments.kept if not isinstance(each, Mesh)]
    return problem
