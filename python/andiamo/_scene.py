"""Scenes of solids, cloth and rods, in any consistent units."""

from __future__ import annotations  # So that help() shows the types by their names.

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._custom import Constraint, Force, Selection, selection_of, terms_of
from ._library import Arguments, BadInputError, ffi, indices, lib, list_of, one_of
from ._mesh import Mesh, MeshLike, as_mesh
from ._models import SimulateOptions
from ._parameters import options_of
from ._problem import Problem


@dataclass(frozen=True, kw_only=True)
class Material:
    """What a body is made of. In SI units, cotton is about Material(young=1e5, density=200,
    thickness=1e-3).

    Args:
        young: Young's modulus [force/area]
        poisson: Poisson's ratio, from 0 to 0.499
        density: by volume, for every kind of body; dynamics need it [mass/volume]
        thickness: cloth needs it [length]
        radius: rods need it [length]
        damping: the viscosity over the stiffness; it leaves rigid motion alone [time]
        strain_limit: the most that cloth and rods stretch: 0.05 for 5%, or 0 for no limit
    """

    young: float
    poisson: float = 0.3
    density: float = 0
    thickness: float = 0
    radius: float = 0
    damping: float = 0
    strain_limit: float = 0


@dataclass(frozen=True, kw_only=True)
class Motion:
    """Of pins or an obstacle. At time t they have turned by t * spin, and moved by t * velocity.

    Args:
        spin: an axis, and the rate of turning about it [degrees/time]
        centre: a point on that axis [length]
        velocity: [length/time]
    """

    spin: ArrayLike = (0, 0, 0, 0)
    centre: ArrayLike = (0, 0, 0)
    velocity: ArrayLike = (0, 0, 0)


@dataclass(frozen=True)
class Pins:
    """Holds vertices of one body exactly.

    Args:
        select: indices into the body's own mesh, a mask of it, or a Selection. As in problem files,
            a Selection's box is in placed coordinates, and its indices count through all bodies
        motion: how they move (default: not at all)
        name: of their force and moment in Problem.totals (default: "pins0", "pins1" and so on)
    """

    select: Selection | ArrayLike
    motion: Motion = Motion()
    name: str | None = None


@dataclass(frozen=True, kw_only=True)
class Placed:
    scale: float = 1
    rotate: ArrayLike = (0, 0, 0, 0)
    translate: ArrayLike = (0, 0, 0)


@dataclass(frozen=True)
class Body(Placed):
    """A deformable part of a scene, at rest in its placed shape.

    Args:
        mesh: tetrahedra are a solid, polygons cloth, and lines rods
        scale: applied first
        rotate: then about the origin: an axis, and degrees
        translate: applied last [length]
        velocity: at the start [length/time]
        pins: groups of Pins, or the `select` of a single one that stands still
    """

    mesh: MeshLike
    material: Material
    _: KW_ONLY
    velocity: ArrayLike = (0, 0, 0)
    pins: Sequence[Pins] | Pins | Selection | ArrayLike = ()


@dataclass(frozen=True, kw_only=True)
class Obstacle(Placed):
    """A rigid part of a scene: one of plane, sphere and mesh.

    Args:
        plane: a point on it, and its outward normal; 6 numbers
        sphere: its centre and its radius [length]; 4 numbers
        mesh: any polygons. Only a mesh takes scale, rotate and translate, as a Body does
        motion: how it moves (default: not at all)
    """

    plane: ArrayLike | None = None
    sphere: ArrayLike | None = None
    mesh: MeshLike | None = None
    motion: Motion = Motion()


@dataclass(frozen=True, kw_only=True)
class Contact:
    """How the bodies of a scene meet each other, themselves and the obstacles.

    Args:
        gap: resting surfaces lie at most this far apart [length] (default: from the meshes)
        friction: Coulomb's coefficient
        enabled: without it, everything passes through everything
    """

    gap: float = 0
    friction: float = 0.5
    enabled: bool = True


class Dynamics(dict[str, Any]):
    """Sets a scene in motion. It is a dict of these keywords."""

    def __init__(
        self,
        *,
        keyframes: Sequence[tuple[int, float, ArrayLike]] = (),
        # Generated from the table "simulate": time_step gravity integrator air_density wind drag
        time_step: float = 1 / 30,
        air_density: float = 0,
        wind: ArrayLike = (0, 0, 0),
        drag: float = 1,
        integrator: str = "euler",
        gravity: ArrayLike = (0, -9.8, 0),
    ) -> None:
        """Args:
            keyframes: a vertex, a time and a position each; they move pins

        Settings:
            time_step: the time between frames [time] (default: 1 / 30)
            air_density: of air that drags on real materials [mass/volume] (default: 0)
            wind: the velocity of that air [length/time] (default: (0, 0, 0))
            drag: the drag coefficient (default: 1)
            integrator: bdf2 keeps much more of the motion's energy: "euler", "bdf2" (default:
                "euler")
            gravity: the acceleration of free fall [length/time^2] (default: (0, -9.8, 0))
        """
        given = dict(locals())
        self.update((name, value) for name, value in given.items() if value is not self)


def placement_of(placed: Placed) -> dict[str, Any]:
    if placed.scale == 0:
        raise BadInputError("scale must be positive, not 0")
    return {"scale": placed.scale, "rotate": placed.rotate, "translate": placed.translate}


def array_of(arguments: Arguments, kind: str, items: Sequence[dict[str, Any]]) -> Any:
    return arguments.keep(ffi.new(f"{kind}[]", [arguments.new(kind, **item)[0] for item in items]))


def groups_of(pins: Any) -> list[Pins]:
    if isinstance(pins, Selection | Pins):
        pins = [pins]
    items = list(pins) if isinstance(pins, Iterable) else [pins]
    if items and not isinstance(items[0], Selection | Pins):
        return [Pins(items)]
    return list_of(
        [Pins(each) if isinstance(each, Selection) else each for each in items], Pins, "pins"
    )


def pins_of(group: Pins, vertices: range) -> dict[str, Any]:
    """The range is that of its body within the scene."""
    select = group.select
    if not isinstance(select, Selection):
        own = indices(select, "pins")
        if ((own < 0) | (own >= len(vertices))).any():
            raise BadInputError(f"pins must index the body's {len(vertices)} vertices, from 0")
        select = own + vertices.start
    motion = one_of(group.motion, Motion, "motion")
    return {"selection": selection_of(select), "motion": vars(motion), "name": group.name}


def bodies_of(arguments: Arguments, bodies: list[Body]) -> list[dict[str, Any]]:
    stated, vertices = [], range(0)
    for body in bodies:
        mesh = arguments.keep(as_mesh(body.mesh, "mesh", arguments.comm))
        vertices = range(
            vertices.stop, vertices.stop + lib.andiamo_mesh_vertex_count(mesh._pointer)
        )
        pins = [pins_of(group, vertices) for group in groups_of(body.pins)]
        stated.append(
            {
                "mesh": mesh,
                "material": vars(one_of(body.material, Material, "material")),
                "placement": placement_of(body),
                "velocity": body.velocity,
                "pin_count": len(pins),
                "pins": array_of(arguments, "AndiamoPinGroup", pins),
            }
        )
    return stated


def obstacle_of(arguments: Arguments, obstacle: Obstacle) -> dict[str, Any]:
    shapes = [name for name in ("plane", "sphere", "mesh") if getattr(obstacle, name) is not None]
    if len(shapes) != 1:
        raise BadInputError("an obstacle has one of plane, sphere and mesh")
    shape = getattr(obstacle, shapes[0])
    if obstacle.mesh is not None:
        shape = arguments.keep(as_mesh(shape, "mesh", arguments.comm))
    elif obstacle.scale != 1 or np.any(obstacle.rotate) or np.any(obstacle.translate):
        raise BadInputError(f"scale, rotate and translate place a mesh, not a {shapes[0]}")
    return {
        "shape": getattr(lib, f"ANDIAMO_OBSTACLE_{shapes[0].upper()}"),
        shapes[0]: shape,
        "placement": placement_of(obstacle),
        "motion": vars(one_of(obstacle.motion, Motion, "motion")),
    }


def scene(
    bodies: Iterable[Body] | Body,
    obstacles: Iterable[Obstacle] | Obstacle = (),
    *,
    contact: Contact | bool | None = None,
    constraints: Sequence[Constraint] = (),
    forces: Sequence[Force] = (),
    reference: MeshLike | None = None,
    initial: MeshLike | None = None,
    dynamics: SimulateOptions | None = None,
) -> Problem:
    """Solids, cloth and rods of real materials among obstacles, in any consistent units. No frame
    intersects. Results hold the bodies one after another.

        cloth = Body("sheet.obj", Material(young=1e5, density=200, thickness=1e-3))
        ball = Obstacle(sphere=(0, -0.4, 0, 0.25), motion=Motion(velocity=(0, 0.1, 0)))
        for time, mesh in scene(cloth, ball, dynamics=Dynamics(time_step=0.01)).frames(60): ...

    Args:
        contact: its gap and friction, or False for none (default: Contact())
        constraints, forces, reference: as for custom, with indices that count through all bodies
        initial: the shape to start from (default: the placed bodies)
        dynamics: a Dynamics, or a dict of its keywords (default: the scene is solved for
            equilibrium under its forces, without gravity)
    """
    bodies, obstacles = list_of(bodies, Body, "bodies"), list_of(obstacles, Obstacle, "obstacles")
    if isinstance(contact, bool | None):
        contact = Contact(enabled=contact is not False)
    arguments = Arguments(next((b.mesh._comm for b in bodies if isinstance(b.mesh, Mesh)), None))
    stated = arguments.new(
        "AndiamoScene",
        body_count=len(bodies),
        bodies=array_of(arguments, "AndiamoBody", bodies_of(arguments, bodies)),
        obstacle_count=len(obstacles),
        obstacles=array_of(
            arguments, "AndiamoObstacle", [obstacle_of(arguments, each) for each in obstacles]
        ),
        contact=vars(one_of(contact, Contact, "contact")),
    )
    terms = terms_of(arguments, constraints, forces, dynamics)
    options = options_of(arguments, "custom", terms | {"reference": reference, "initial": initial})
    problem = Problem(
        lambda out: lib.andiamo_scene_problem(stated, options, out), arguments, arguments.comm
    )
    problem._origin = f"scene of {len(bodies)} {'body' if len(bodies) == 1 else 'bodies'}"
    arguments.kept = [each for each in arguments.kept if not isinstance(each, Mesh)]
    return problem
