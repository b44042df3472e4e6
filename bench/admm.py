"""Hard planarity and hard wire meshes, beside bldeng/AA-ADMM (Zhang et al. 2019).

Both programs get the same start and the same energy, and two threads. AA-ADMM has no stopping test,
so it runs for set numbers of iterations, with its authors' penalty and window. NumPy judges every
result, and Andiamo's must be as feasible, as near to the surface, and as low in energy.

Andiamo runs in two ways. `matched` stops early: it starts at AA-ADMM's penalty, and then at ever
lower ones, until a result passes. `default` sets only --hard-tolerance. Each clock has the set-up
and the solve of one run, but that of AA-ADMM omits its search tree."""

import os
import re
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, combinations
from pathlib import Path

import numpy as np
import trimesh
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from harness import Andiamo, Word, common_parser, describe_machine, print_table

Points = NDArray[np.float64]
Faces = list[list[int]]

FLAT_PENALTY, WIRE_PENALTY = 1e5, 1e3  # AA-ADMM's, over the weight of the distance.
FACTORS = [16, 2, 1, 0.5, 0.125]  # Of the violation to reach, for --hard-tolerance.
FAIRNESS = 0.1  # PlanarityOpt's weight, beside 1 for the distance.


def read_obj(path: Path) -> tuple[Points, Faces]:
    rows = [line.split() for line in path.read_text().splitlines() if line[:2] in ("v ", "f ")]
    faces = [[int(word.split("/")[0]) - 1 for word in row[1:]] for row in rows if row[0] == "f"]
    return np.array([row[1:4] for row in rows if row[0] == "v"], float), faces


def write_obj(path: Path, points: Points, faces: Faces) -> Path:
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in points.tolist()]
    lines += ["f " + " ".join(str(vertex + 1) for vertex in face) for face in faces]
    path.write_text("\n".join(lines) + "\n")
    return path


def sides(faces: Faces) -> dict[tuple[int, int], list[int]]:
    """The faces at each edge, in the order in which OpenMesh numbers the edges."""
    found = defaultdict(list)
    for index, face in enumerate(faces):
        for a, b in zip(face, [*face[1:], face[0]], strict=True):
            found[min(a, b), max(a, b)].append(index)
    return found


def edge_lengths(points: Points, edges: NDArray[np.int64]) -> Points:
    return np.asarray(np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1))


def laplacian(count: int, faces: Faces, *, by_lines: bool) -> csr_array:
    """A row is a vertex less the mean of its neighbours: those on the rim, all, or each line's."""
    stars: list[dict[int, set[int]]] = [{} for _ in range(count)]
    for (a, b), shared in sides(faces).items():
        stars[a][b] = stars[b][a] = set(shared)
    stencils = []
    for vertex, star in enumerate(stars):
        rim = [other for other, shared in star.items() if len(shared) == 1]
        if rim:
            stencils += [[vertex, *rim]] * (len(rim) == 2 and star[rim[0]] != star[rim[1]])
        elif by_lines and len(star) == 4:
            stencils += [[vertex, a, b] for a, b in combinations(star, 2) if not star[a] & star[b]]
        else:
            stencils.append([vertex, *star])
    values = [-1 / (len(s) - 1) if k else 1.0 for s in stencils for k in range(len(s))]
    starts = np.cumsum([0, *map(len, stencils)])
    return csr_array((values, list(chain(*stencils)), starts), (len(stencils), count))


def subdivide(points: Points, faces: Faces) -> tuple[Points, Faces]:
    """As WireMeshOpt does to its input, with the new vertices where the Laplacian is least."""
    old, middles = len(points), {edge: len(points) + k for k, edge in enumerate(sides(faces))}
    quads = []
    for centre, face in enumerate(faces, old + len(middles)):
        ring = [middles[min(a, b), max(a, b)] for a, b in zip(np.roll(face, 1), face, strict=True)]
        quads += [[ring[k], face[k], ring[(k + 1) % len(face)], centre] for k in range(len(face))]
    matrix = laplacian(old + len(middles) + len(faces), quads, by_lines=False).tocsc()
    free, held = matrix[:, old:], matrix[:, :old]
    solved = splu((free.T @ free).tocsc()).solve(-(free.T @ (held @ points)))
    return np.vstack([points, solved]), quads


def distances(points: Points, triangles: Points) -> Points:
    """Exact: a triangle is left out only if its bounding sphere is beyond the nearest centre."""
    centres = triangles.mean(axis=1)
    radii = np.linalg.norm(triangles - centres[:, None], axis=2).max(axis=1)
    bounds = KDTree(centres).query(points)[0]
    sizes = np.ceil(2 * np.log2(radii))
    for size in np.unique(sizes):
        group = np.flatnonzero(sizes == size)
        near = KDTree(centres[group]).query_ball_point(points, bounds + radii[group].max())
        rows = np.repeat(np.arange(len(points)), [len(found) for found in near])
        tried = triangles[group[np.fromiter(chain(*near), int)]]
        offsets = trimesh.triangles.closest_point(tried, points[rows]) - points[rows]
        np.minimum.at(bounds, rows, np.linalg.norm(offsets, axis=1))
    return np.asarray(bounds)


@dataclass
class Result:
    seconds: float
    violation: float  # The worst, in edge lengths or radians.
    distance: float  # The root mean square, in edge lengths, as is the next.
    farthest: float
    energy: float

    def describe(self, goal: "Result") -> list[str]:
        figures = [f"{self.violation:.1e}", f"{self.distance:.3g}", f"{self.farthest:.2g}"]
        return [f"{self.seconds:.3g} s", *figures, f"{goal.seconds / self.seconds:.1f}"]


class Contest:
    """One mesh, and one of the two problems."""

    def __init__(self, mesh: Path, reference: Path, folder: Path, *, wires: bool) -> None:
        self.mesh, self.folder, self.wires = mesh, folder, wires
        corners, cells = read_obj(reference)
        fans = [[cell[0], *cell[k : k + 2]] for cell in cells for k in range(1, len(cell) - 1)]
        self.reference = write_obj(folder / "reference.obj", corners, fans)
        self.triangles = corners[np.array(fans)]
        self.points, faces = read_obj(mesh)
        self.length = float(edge_lengths(self.points, np.array(list(sides(faces)))).mean())
        if wires:
            self.points, faces = subdivide(self.points, faces)
            self.length /= 2
        else:
            self.fairness = laplacian(len(self.points), faces, by_lines=True)
        self.start = write_obj(folder / "start.obj", self.points, faces)
        self.faces, self.edges = faces, np.array(list(sides(faces)))

    def violation(self, points: Points) -> float:
        """Of the wires' lengths and angles, or else the height over a face's best plane."""
        worst = abs(edge_lengths(points, self.edges) / self.length - 1).max() if self.wires else 0
        for size in set(map(len, self.faces)):
            loops = points[np.array([face for face in self.faces if len(face) == size])]
            if self.wires:
                ahead = np.roll(loops, -1, axis=1) - loops
                ahead /= np.linalg.norm(ahead, axis=2, keepdims=True)
                cosines = np.sum(ahead * np.roll(ahead, 1, axis=1), axis=2)
                worst = max(worst, np.arcsin(abs(cosines).max()) - np.pi / 4)
            else:
                loops -= loops.mean(axis=1, keepdims=True)
                normals = np.linalg.svd(loops)[2][:, 2:]
                worst = max(worst, abs(np.sum(loops * normals, axis=2)).max() / self.length)
        return float(worst)

    def judge(self, points: Points, seconds: float) -> Result:
        parts = np.array_split(points, len(points) // 20000 + 1)  # They bound the memory.
        found = np.concatenate([distances(part, self.triangles) for part in parts]) / self.length
        energy = np.sum(found**2)
        if not self.wires:
            energy += FAIRNESS * np.sum((self.fairness @ (points - self.points) / self.length) ** 2)
        return Result(
            seconds, self.violation(points), np.sqrt(np.mean(found**2)), found.max(), energy
        )

    def run_peer(self, programs: Path, iterations: int) -> Result:
        (self.folder / "result").mkdir(exist_ok=True)
        (self.folder / "options.txt").write_text(f"Iterations {iterations}\nAndersonM 5\n")
        program = programs / ("WireMeshOpt" if self.wires else "PlanarityOpt")
        log = subprocess.check_output(
            [program, self.mesh, self.reference, "options.txt", "peer.obj"],
            cwd=self.folder,
            env=os.environ | {"OMP_NUM_THREADS": "2"},
            text=True,
        )
        # Its report on its own start shows whether that is ours.
        stated = float(re.findall(r"(?:edge length|Planarity) error.*? max ([^,]+)", log)[0])
        stretch = abs(edge_lengths(self.points, self.edges) / self.length - 1).max()
        if not np.isclose(stated, stretch if self.wires else self.violation(self.points), 1e-4):
            raise RuntimeError(f"{program} has another start:\n{log}")
        seconds = float(re.findall(r"predecomposition time = (\S+)", log)[0])
        seconds += np.loadtxt(self.folder / "result/residual-5.txt")[-1, 0]
        return self.judge(read_obj(self.folder / "peer.obj")[0], seconds)

    def run(self, andiamo: Andiamo, *more: Word) -> tuple[Points, float]:
        words: list[Word] = ["planarize", self.start, "--free", "--hard", "planar"]
        words += ["--weight", "fair=0", "--weight", f"relative-fair={10 * FAIRNESS}"]
        if self.wires:
            words = ["wiremesh", self.start, "--edge-length", self.length]
            words += ["--hard", "edge", "--hard", "angle"]
        run = andiamo.solve(*words, "--reference", self.reference, "--quiet", *more, suffix=".obj")
        return read_obj(andiamo.folder / "result.obj")[0], run.seconds

    def pass_goal(
        self, andiamo: Andiamo, goal: Result, factors: list[float], *words: Word
    ) -> Result | None:
        """--hard-tolerance is not our measure, so it is lowered until that passes."""
        for factor in factors:
            points, seconds = self.run(andiamo, *words, "--hard-tolerance", factor * goal.violation)
            if self.violation(points) <= goal.violation:
                result = self.judge(points, seconds)
                is_good = result.distance <= goal.distance and result.energy <= goal.energy
                return result if is_good else None
        return None

    def match(self, andiamo: Andiamo, goal: Result) -> Result | None:
        for share in (1, 0.1, 0.01, 0.001):
            weights = [f"planar={10 * share * FLAT_PENALTY}"]  # Our distance weighs 10.
            if self.wires:
                weights = [f"{name}={share * WIRE_PENALTY}" for name in ("edge", "angle")]
            words = chain.from_iterable(("--weight", weight) for weight in weights)
            if result := self.pass_goal(andiamo, goal, FACTORS, "--tolerance", 0.01, *words):
                return result
        return None


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("peer", type=Path, help="the build folder, within AA-ADMM's Geometry")
    parser.add_argument("--only", nargs="+", default=["costa", "airport", "roof"])
    parser.add_argument("--iterations", nargs="+", type=int, default=[100, 1000])
    parser.add_argument("--matched-only", action="store_true")
    options = parser.parse_args()
    peer = options.peer.resolve()
    flat, wire = (peer.parent / "Geometry_model" / name for name in ("PQMeshData", "WireMeshData"))
    print(describe_machine())
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        andiamo = Andiamo(options.andiamo, folder)
        cases = {
            "costa": (flat / "polymesh/costa2k_poly.obj", flat / "trimesh/costa2k_tri.obj"),
            "airport": (flat / "polymesh/airport3k_poly.obj", flat / "trimesh/airport3k_tri.obj"),
            "roof": (andiamo.generate("roof", 30, ".obj"), andiamo.generate("roof", 60, ".obj")),
            "torso": (wire / "MaleTorso.obj", wire / "MaleTorso_target.obj"),
        }

        def rows(name: str) -> Iterator[list[str]]:
            contest = Contest(*cases[name], folder, wires=name in ("roof", "torso"))
            title = f"{name}, {'wires' if contest.wires else 'flat'}, {len(contest.points):,}"
            for iterations in options.iterations:
                theirs = contest.run_peer(peer, iterations)
                yield [
                    title,
                    f"AA-ADMM, {iterations} iterations",
                    *theirs.describe(theirs)[:-1],
                    "",
                ]
                runs = {"matched": contest.match(andiamo, theirs)}
                if iterations == max(options.iterations) and not options.matched_only:
                    runs["default"] = contest.pass_goal(andiamo, theirs, FACTORS[2:])
                for way, ours in runs.items():
                    figures = ours.describe(theirs) if ours else ["never as good", *[""] * 4]
                    yield ["", f"Andiamo, {way}", *figures]

        header = ["case, vertices", "", "time", "violation", "distance", "farthest", "ratio"]
        print_table(header, chain.from_iterable(map(rows, options.only)))


if __name__ == "__main__":
    main()
