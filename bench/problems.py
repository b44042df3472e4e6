"""The suite on which methods are compared: real and generated meshes, poses, weights and scales."""

from collections.abc import Callable
from pathlib import Path

import meshio
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from harness import Andiamo, Word, geometry_cases

Points = NDArray[np.float64]
Problems = dict[str, list[Word]]


def read_points(path: Path) -> Points:
    if path.suffix == ".node":
        return np.loadtxt(path, skiprows=1, usecols=(1, 2, 3))
    lines = path.read_text().splitlines()
    return np.array([line.split()[1:4] for line in lines if line.startswith("v ")], float)


def turn(degrees: tuple[float, float, float], shift: Points) -> Callable[[Points], Points]:
    """About the points' own centre."""
    rotation = Rotation.from_rotvec(degrees, degrees=True)
    return lambda p: np.asarray(rotation.apply(p - p.mean(0)) + p.mean(0) + shift)


def pull_end(
    mesh: Path,
    handles: Path,
    degrees: tuple[float, float, float],
    shift: list[float],
    axis: int = 0,
) -> list[Word]:
    """Hold one end of a mesh, and turn and shift the other, by fractions of its length."""
    points = read_points(mesh)
    length = np.ptp(points[:, axis])
    along = (points[:, axis] - points[:, axis].min()) / length
    held, moved = np.flatnonzero(along < 0.04), np.flatnonzero(along > 0.96)
    targets = np.vstack([points[held], turn(degrees, length * np.array(shift))(points[moved])])
    rows = np.column_stack([np.concatenate([held, moved]), targets])
    np.savetxt(handles, rows, fmt=["%d", "%.17g", "%.17g", "%.17g"])
    return ["deform", mesh, "--handles", handles]


def rescale(mesh: Path, factor: float) -> Path:
    scaled = meshio.read(mesh)
    path = mesh.with_stem(f"{mesh.stem}-times-{factor:g}")
    meshio.write(path, meshio.Mesh(scaled.points * factor, scaled.cells))
    return path


def weights(**values: float) -> list[Word]:
    pairs = (f"{name.replace('_', '-')}={value}" for name, value in values.items())
    return [word for pair in pairs for word in ("--weight", pair)]


def generated_problems(andiamo: Andiamo) -> Problems:
    roof, fine_roof = andiamo.generate("roof", 30, ".obj"), andiamo.generate("roof", 80, ".obj")
    torus = andiamo.generate("torus", 32, ".obj")
    bar, beam = andiamo.generate("bar", 24, ".obj"), andiamo.generate("beam", 7, ".node")
    folder = andiamo.folder
    return {
        "roof": ["planarize", "--free", roof],
        "roof, fine and stiff": ["planarize", "--free", fine_roof, *weights(planar=5000)],
        "roof, in millimetres": ["planarize", "--free", rescale(roof, 1000), *weights(planar=1000)],
        "torus": ["planarize", "--free", torus],
        "torus, loose": ["planarize", "--free", torus, *weights(reference=0.5, relative_fair=1)],
        "roof wires": ["wiremesh", roof],
        "roof wires, square": ["wiremesh", roof, "--angle-range", "75,105", *weights(reference=10)],
        "torus wires": ["wiremesh", torus, *weights(reference=100)],
        "bar, bent": pull_end(bar, folder / "bent.txt", (0, 0, 90), [-0.35, 0.6, 0]),
        "bar, sheared": pull_end(bar, folder / "sheared.txt", (0, 0, 0), [-0.1, 0.4, 0]),
        "bar, tiny": pull_end(rescale(bar, 1e-3), folder / "tiny.txt", (0, 0, 45), [0, 0.3, 0]),
        "beam, bent": pull_end(beam, folder / "arc.txt", (0, 0, 80), [-0.3, 0.55, 0]),
        "beam, twisted": pull_end(beam, folder / "twist.txt", (120, 0, 0), [0.05, 0, 0]),
        "beam, both": pull_end(beam, folder / "both.txt", (50, 30, 20), [-0.1, 0.2, -0.3]),
    }


def held_out_problems(andiamo: Andiamo, data: Path) -> Problems:
    """No constant of `auto` was chosen on these, and none may be."""
    folder, camel = andiamo.folder, andiamo.folder / "camel.obj"
    andiamo.call("convert", data / "camelhead/camelhead.off", camel)
    torso: list[Word] = [data / "torso/MaleTorso.obj"]
    torso += ["--reference", data / "torso/MaleTorso_target.obj"]
    bunny: list[Word] = [data / "bunny/bunny_poly.obj", "--reference", data / "bunny/bunny_ref.obj"]
    octagon, sheet = andiamo.generate("octagon", 20, ".obj"), andiamo.generate("sheet", 40, ".obj")
    return {
        "torso, flat faces": ["planarize", "--free", *torso],
        "bunny wires": ["wiremesh", *bunny],
        "costa wires, fair": ["wiremesh", data / "costa/costa2k_poly.obj", *weights(fair=10)],
        "camel, nodding": pull_end(camel, folder / "nod.txt", (40, 0, 0), [0, 0.1, 0.1], axis=1),
        "octagon, wrung": pull_end(octagon, folder / "wrung.txt", (0, 0, 60), [0.1, 0.2, 0]),
        "sheet, lifted": pull_end(sheet, folder / "lifted.txt", (30, 0, 20), [-0.1, 0.3, 0]),
    }


def real_problems(data: Path, folder: Path) -> Problems:
    bar, bunny, armadillo, _ = (case.arguments for case in geometry_cases(data))
    costa: list[Word] = [data / "costa/costa2k_poly.obj"]
    costa += ["--reference", data / "costa/costa2k_tri.obj"]
    torso: list[Word] = ["wiremesh", data / "torso/MaleTorso.obj"]
    torso += ["--reference", data / "torso/MaleTorso_target.obj"]
    hippo, standing = data / "hippo/hippo.node", data / "armadillo/armadillo.node"
    return {
        "bar": bar,
        "bunny": bunny,
        "bunny, stiff": [*bunny, *weights(planar=1500)],
        "bunny, multigrid": [*bunny, "--global", "multigrid"],
        "costa": ["planarize", "--free", *costa],
        "costa, close": ["planarize", "--free", *costa, *weights(reference=100)],
        "coarse torso": torso,
        "armadillo": armadillo,
        "armadillo, multigrid": [*armadillo, "--global", "multigrid"],
        "armadillo, leaning": pull_end(standing, folder / "lean.txt", (0, 0, 30), [-0.2, 0, 0], 1),
        "hippo, bent": pull_end(hippo, folder / "hippo-bent.txt", (0, 45, 0), [-0.1, 0, -0.3]),
        "hippo, twisted": pull_end(hippo, folder / "hippo-twist.txt", (60, 0, 0), [0.1, 0, 0]),
    }
