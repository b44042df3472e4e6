"""The fixed problems."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, Unpack

from numpy.typing import ArrayLike

from ._library import Arguments, ffi, indices, lib, reals
from ._mesh import Mesh
from ._problem import Problem, handles_of


class PlanarizeOptions(TypedDict, total=False):
    reference: Mesh
    planar_weight: float
    reference_weight: float
    fair_weight: float
    relative_fair_weight: float
    hard_planar: bool
    hard_reference: bool
    free: bool
    """The paper's energy alone, under which the design may shrink and slide."""
    flatness: float
    """The limit for every face; by default half of the input's worst."""
    pins: ArrayLike


class WiremeshOptions(TypedDict, total=False):
    reference: Mesh
    edge_length: float
    angle_range: tuple[float, float]
    edge_weight: float
    angle_weight: float
    reference_weight: float
    hard_edge: bool
    fair_weight: float
    hard_angle: bool
    hard_reference: bool


class DeformOptions(TypedDict, total=False):
    initial: Mesh
    rigid_weight: float
    spatial: bool


class SimulateOptions(TypedDict, total=False):
    time_step: float
    stiffness: float
    density: float
    vertex_mass: float
    damping: float
    gravity: ArrayLike
    initial: Mesh
    velocity: ArrayLike
    volume_weight: float
    bending_weight: float
    shear_weight: float
    hard_volume: bool
    hard_stretch: bool
    pins: ArrayLike
    keyframes: Sequence[tuple[int, float, Sequence[float]]]
    """A vertex, a time and a position each."""
    pin_boxes: ArrayLike
    pin_weight: float
    ground: float
    spheres: ArrayLike
    obstacle: Mesh
    contact_weight: float
    friction: float


class CvtOptions(TypedDict, total=False):
    site_count: int
    seed: int
    initial: Mesh
    density: str


def options_of(arguments: Arguments, kind: str, values: Mapping[str, Any]) -> Any:
    default = getattr(lib, f"andiamo_default_{kind}_options")()
    return arguments.new(f"Andiamo{kind.title()}Options", default, **values)


def state(
    kind: str, mesh: Mesh, values: Mapping[str, Any], arguments: Arguments | None = None
) -> Problem:
    arguments = arguments or Arguments()
    options, make = options_of(arguments, kind, values), getattr(lib, f"andiamo_{kind}_problem")
    return Problem(lambda out: make(mesh._pointer, options, out), arguments, *mesh._needs)


def scene_of(arguments: Arguments, options: SimulateOptions) -> dict[str, Any]:
    """The lists, with their lengths."""
    values: dict[str, Any] = dict(options)
    pins = indices(values.get("pins", []), "pins")
    keyframes = [
        (vertex, time, reals([position], 3, "a keyframe")[0].tolist())
        for vertex, time, position in values.pop("keyframes", [])
    ]
    values["pins"] = {
        "count": len(pins),
        "vertices": pins,
        "keyframe_count": len(keyframes),
        "keyframes": arguments.keep(ffi.new("AndiamoKeyframe[]", keyframes)),
    }
    for name, count, columns in ("pin_boxes", "pin_box_count", 6), ("spheres", "sphere_count", 4):
        values[name] = reals(values.get(name, []), columns, name)
        values[count] = len(values[name])
    return values


def planarize(mesh: Mesh, **options: Unpack[PlanarizeOptions]) -> Problem:
    """Makes the faces of a polygon mesh flat, and keeps its area, rim, corners and creases."""
    pins = indices(options.get("pins", []), "pins")
    derived = {"pins": pins, "pin_count": len(pins), "smooth": "fair_weight" in options}
    return state("planarize", mesh, {**options, **derived})


def wiremesh(mesh: Mesh, **options: Unpack[WiremeshOptions]) -> Problem:
    """Gives all edges one length and keeps corner angles in a range."""
    return state("wiremesh", mesh, options)


def deform(
    mesh: Mesh, handles: ArrayLike, targets: ArrayLike, **options: Unpack[DeformOptions]
) -> Problem:
    """Holds vertices at targets, and keeps the rest as rigid as possible."""
    return state("deform", mesh, {**options, "handles": handles_of(handles, targets)})


def simulate(mesh: Mesh, **options: Unpack[SimulateOptions]) -> Problem:
    """Cloth or an elastic solid."""
    arguments = Arguments()
    return state("simulate", mesh, scene_of(arguments, options), arguments)


def parameterize(mesh: Mesh, *, initial: Mesh | None = None) -> Problem:
    """Flattens a surface into the result's fields texture_u and texture_v."""
    return state("parameterize", mesh, {"initial": initial})


def cvt(domain: Mesh, **options: Unpack[CvtOptions]) -> Problem:
    """Spreads sites over a planar domain, each at the centroid of its Voronoi cell."""
    return state("cvt", domain, options)
