"""The built-in problems. `./quickstart generate` writes their keywords and "Settings"."""

from __future__ import annotations  # So that help() shows the types by their names.

import operator
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._library import Arguments, BadInputError, ffi, indices, lib, reals, vector
from ._mesh import Mesh, MeshLike, as_mesh
from ._parameters import options_of
from ._problem import Problem, handles_of

# In the order of AndiamoSeams.
SEAMS = ("auto", "none", "uv")

SimulateOptions = Mapping[str, Any]
"""Any keywords of simulate."""


def state(
    kind: str, mesh: MeshLike, values: Mapping[str, Any], arguments: Arguments | None = None
) -> Problem:
    source = as_mesh(mesh, "domain" if kind == "cvt" else "mesh")
    arguments = arguments or Arguments()
    arguments.comm = source._comm
    options = options_of(arguments, kind, {k: v for k, v in values.items() if k != "mesh"})
    make = getattr(lib, f"andiamo_{kind}_problem")
    problem = Problem(lambda out: make(source._pointer, options, out), arguments, source._comm)
    problem._origin = f"{kind} of {source._size()}"
    arguments.kept = [each for each in arguments.kept if not isinstance(each, Mesh)]
    return problem


def keyframe_of(keyframe: Any) -> tuple[int, float, list[float]]:
    try:
        vertex, time, position = keyframe
        head = operator.index(vertex), float(time)
    except (TypeError, ValueError):
        raise BadInputError(
            f"each of keyframes must be a vertex, a time and a position, not {keyframe!r:.60}"
        ) from None
    return *head, vector(position, 3, "the position in keyframes")


def scene_of(arguments: Arguments, options: SimulateOptions) -> dict[str, Any]:
    """Joins the pins and their keyframes, as AndiamoPins has them."""
    values = dict(options)
    pins = indices(values.get("pins", []), "pins")
    keyframes = [*map(keyframe_of, values.pop("keyframes", []))]
    values["pins"] = {
        "count": len(pins),
        "vertices": pins,
        "keyframe_count": len(keyframes),
        "keyframes": arguments.keep(ffi.new("AndiamoKeyframe[]", keyframes)),
    }
    return values


def planarize(
    mesh: MeshLike,
    *,
    reference: MeshLike | None = None,
    pins: ArrayLike = (),
    fair_weight: float | None = None,
    # Generated from the table "planarize":
    flatness: float | None = None,
    free: bool = False,
    smooth: bool = False,
    planar_weight: float = 150,
    reference_weight: float = 10,
    relative_fair_weight: float = 10,
    hard_planar: bool = False,
    hard_reference: bool = False,
) -> Problem:
    """Makes the faces of a polygon mesh flat, and keeps its area, rim, corners and creases.

    Args:
        reference: the surface to stay near (default: the mesh)
        pins: the indices of vertices to hold

    Settings:
        flatness: the limit for every face: the gap between a quad's diagonals over their length
            (default: half of the input's worst; if free, no limit)
        free: the paper's energy alone, which lets the design shrink and slide (default: False)
        smooth: let the weight 'fair' straighten a kept design; giving that weight implies it
            (default: False)
        planar_weight: each face against its best plane (default: 150)
        reference_weight: each vertex against the reference surface (default: 10)
        fair_weight: each vertex against its neighbours' mean (default: 1)
        relative_fair_weight: each vertex against its offset from that mean in the input (default:
            10)
        hard_planar: make the faces exactly flat (default: False)
        hard_reference: stay exactly on the reference surface (default: False)
    """
    values = dict(locals())
    if isinstance(flatness, Real) and flatness == 0:
        raise BadInputError("flatness must be positive; hard_planar=True makes faces exactly flat")
    if hasattr(mesh, "face_adjacency"):
        warnings.warn(
            "trimesh has cut all faces into triangles, which are flat; give the file's path",
            stacklevel=2,
        )
    held = indices(pins, "pins")
    values |= {"pins": held, "pin_count": len(held), "smooth": smooth or fair_weight is not None}
    return state("planarize", mesh, values)


def wiremesh(
    mesh: MeshLike,
    *,
    reference: MeshLike | None = None,
    # Generated from the table "wiremesh":
    edge_length: float | None = None,
    angle_range: ArrayLike = (45, 135),
    edge_weight: float = 100,
    angle_weight: float = 100,
    reference_weight: float = 1,
    fair_weight: float = 0,
    hard_edge: bool = False,
    hard_angle: bool = False,
    hard_reference: bool = False,
) -> Problem:
    """Gives all edges one length and keeps corner angles in a range.

    Args:
        reference: the surface to stay near (default: the mesh)

    Settings:
        edge_length: the length of every edge [length] (default: the mean)
        angle_range: the least and the greatest corner angle [degrees] (default: (45, 135))
        edge_weight: each edge against the edge length (default: 100)
        angle_weight: each corner against the angle range (default: 100)
        reference_weight: each vertex against the reference surface (default: 1)
        fair_weight: straightens the wires (default: 0)
        hard_edge: give every edge exactly the edge length (default: False)
        hard_angle: keep every corner within the angle range (default: False)
        hard_reference: stay exactly on the reference surface (default: False)
    """
    return state("wiremesh", mesh, locals())


def deform(
    mesh: MeshLike,
    handles: ArrayLike,
    targets: ArrayLike,
    *,
    initial: MeshLike | None = None,
    # Generated from the table "deform":
    spatial: bool = False,
    rigid_weight: float = 1,
) -> Problem:
    """Holds vertices at targets, and keeps the rest as rigid as possible.

    Args:
        handles: the indices of the vertices to hold
        targets: a point for each of them
        initial: the shape to start from (default: the mesh)

    Settings:
        spatial: let a flat mesh leave its plane, even if its handles do not (default: False)
        rigid_weight: each cell against its nearest rotation (default: 1)
    """
    values = dict(locals())
    values["handles"] = handles_of(handles, values.pop("targets"))
    return state("deform", mesh, values)


def simulate(
    mesh: MeshLike,
    *,
    initial: MeshLike | None = None,
    pins: ArrayLike = (),
    keyframes: Sequence[tuple[int, float, ArrayLike]] = (),
    obstacle: MeshLike | None = None,
    # Generated from the table "simulate":
    time_step: float = 1 / 30,
    stiffness: float = 1000,
    density: float = 1,
    young: float | None = None,
    poisson: float = 0.3,
    thickness: float | None = None,
    radius: float | None = None,
    material_damping: float = 0,
    strain_limit: float | None = None,
    air_density: float = 0,
    wind: ArrayLike = (0, 0, 0),
    drag: float = 1,
    integrator: str = "euler",
    vertex_mass: float = 0,
    damping: float = 1,
    gravity: ArrayLike = (0, -9.8, 0),
    velocity: ArrayLike = (0, 0, 0),
    pin_boxes: ArrayLike = (),
    pin_weight: float | None = None,
    ground: float | None = None,
    spheres: ArrayLike = (),
    friction: float = 0.5,
    self_collision: bool = False,
    volume_weight: float = 0,
    bending_weight: float = 0,
    shear_weight: float = 0,
    contact_weight: float = 100,
    hard_volume: bool = False,
    hard_stretch: bool = False,
) -> Problem:
    """Simulates cloth (polygons) or an elastic solid (tetrahedra), in any consistent units.

    Args:
        initial: the shape to start from (default: the mesh)
        pins: the indices of vertices to hold
        keyframes: a vertex, a time and a position each; they move pins
        obstacle: a closed surface to stay out of

    Settings:
        time_step: the time between frames [time] (default: 1 / 30)
        stiffness: of a unit of volume, or of a cloth's edge [force/area; cloth: force/length]
            (default: 1000)
        density: of the rest shape [mass/volume; cloth: mass/area] (default: 1)
        young: a real material, in place of the stiffness; its density is by volume [force/area]
            (default: none)
        poisson: that material's Poisson's ratio (default: 0.3)
        thickness: its thickness, as cloth [length] (default: none)
        radius: its radius, as rods [length] (default: none)
        material_damping: its viscosity over its stiffness [time] (default: 0)
        strain_limit: the most that it stretches, as cloth or rods (default: none)
        air_density: of air that drags on real materials [mass/volume] (default: 0)
        wind: the velocity of that air [length/time] (default: (0, 0, 0))
        drag: the drag coefficient (default: 1)
        integrator: bdf2 keeps much more of the motion's energy: "euler", "bdf2" (default: "euler")
        vertex_mass: added to each vertex; bare points need it [mass] (default: 0)
        damping: the share of its velocity that a vertex keeps in a frame (default: 1)
        gravity: the acceleration of free fall [length/time^2] (default: (0, -9.8, 0))
        velocity: of every free vertex at the start [length/time] (default: (0, 0, 0))
        pin_boxes: hold the vertices between two corners [length]; rows of 6 numbers
        pin_weight: hold pins by a penalty [force/length] (default: exactly)
        ground: a floor, across the direction of gravity [length] (default: none)
        spheres: an obstacle: its centre and its radius [length]; rows of 4 numbers
        friction: Coulomb's coefficient, against the ground and obstacles (default: 0.5)
        self_collision: never intersect itself or an obstacle, as in a scene (default: False)
        volume_weight: a solid's resistance to a change of volume [force/area] (default: 0)
        bending_weight: a cloth's resistance to folding [energy] (default: 0)
        shear_weight: the stiffness of the diagonals of a cloth's quads [force/length] (default: 0)
        contact_weight: the stiffness of the ground and obstacles [vertex mass/time step^2]
            (default: 100)
        hard_volume: keep the volume of every tetrahedron (default: False)
        hard_stretch: keep the length of a cloth's edges (default: False)
    """
    values = dict(locals())
    arguments = Arguments()
    return state("simulate", mesh, scene_of(arguments, values), arguments)


def parameterize(
    mesh: MeshLike,
    *,
    initial: MeshLike | None = None,
    seams: str | ArrayLike = "auto",
    anchors: ArrayLike = (),
    targets: ArrayLike = (),
    # Generated from the table "parameterize":
    distortion: float | None = None,
    pack: bool = False,
    margin: float = 0.002,
    free: bool = False,
) -> Problem:
    """Cuts and flattens any surface. The result's `corner_uv` has the texture coordinates.

    Args:
        initial: the flat shape to start from, which is then not cut (default: one is made)
        seams: "auto" cuts what cannot lie flat, and "none" refuses it. "uv" first cuts where the
            mesh's texture coordinates do, and rows of two vertex indices along those edges
        anchors: the indices of vertices to hold
        targets: u and v for each of them

    Settings:
        distortion: add seams until the energy is under this; 4 is an isometry (default: no bound)
        pack: put the charts in the unit square (default: False)
        margin: the least distance between packed charts, in that square (default: 0.002)
        free: the energy alone, which lets a chart overlap itself (default: False)
    """
    values = dict(locals())
    held, places = indices(anchors, "anchors"), reals(values.pop("targets"), 2, "targets")
    if len(held) != len(places):
        raise BadInputError(f"there are {len(places)} targets for {len(held)} anchors")
    values["anchors"] = handles_of(held, np.column_stack([places, np.zeros(len(places))]))
    if isinstance(seams, str):
        if seams not in SEAMS:
            raise BadInputError(f"seams must be one of {SEAMS} or rows of indices, not {seams!r}")
        values["seams"] = SEAMS.index(seams)
    else:
        ends = indices(reals(values.pop("seams"), 2, "seams"), "seams")
        values["seam_edges"] = {"count": len(ends) // 2, "vertices": ends}
    return state("parameterize", mesh, values)


def cvt(
    domain: MeshLike,
    *,
    initial: MeshLike | None = None,
    density: str | ArrayLike | None = None,
    # Generated from the table "cvt":
    site_count: int | None = None,
    seed: int = 0,
) -> Problem:
    """Spreads sites over a planar domain, each at the centroid of its Voronoi cell.

    Args:
        initial: start from these vertices, in place of random sites
        density: a value for each vertex of the domain, or the name of such a field (default: 1)

    Settings:
        site_count: start from this many random sites (default: none)
        seed: of the random sites (default: 0)
    """
    values = dict(locals())
    source = as_mesh(values.pop("domain"), "domain")
    if not isinstance(density, str | None):
        source, values["density"] = source.subdivide(0), "density"  # A copy gets the field.
        source.set_field("density", density)
    return state("cvt", source, values)
