"""The tutorials' commands run as they are printed, and do what the text says."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import trimesh

from readers import read, read_series
from reports import read_report
from runner import BUILD, ROOT, environment, run

PATH = f"{BUILD / 'bin'}:{os.environ['PATH']}"


def blocks(name, language):
    page = (ROOT / f"docs/tutorial-{name}.md").read_text()
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.M | re.S)


def run_shell(*scripts, under=()):
    command = [*under, "timeout", "400", "bash", "-ec", "".join(scripts)]
    done = subprocess.run(command, env=environment(PATH=PATH), capture_output=True, text=True)
    if under and done.returncode == 69:
        pytest.skip(done.stderr.strip())
    assert done.returncode == 0, done.stdout + done.stderr
    assert "in the result" not in done.stderr  # The warning of any fault.


@pytest.fixture
def run_python(package_folder):
    return lambda name: run(
        sys.executable, "-c", "".join(blocks(name, "python")), PYTHONPATH=package_folder
    )


def flatness(mesh):
    a, b, c, d = np.swapaxes(mesh.points[np.array(mesh.cells)], 0, 1)
    normals = np.cross(c - a, d - b)
    distances = abs(np.sum((b - a) * normals, axis=1)) / np.linalg.norm(normals, axis=1)
    return 2 * distances / (np.linalg.norm(c - a, axis=1) + np.linalg.norm(d - b, axis=1))


def test_the_facade(andiamo, run_python):
    run_shell(*blocks("facade", "sh"))
    design, supports = read("facade.obj"), np.loadtxt("supports.txt", dtype=int)
    assert (np.bincount(np.ravel(design.cells))[supports] == 1).all()  # They are corners.
    assert flatness(read("panels.vtkhdf")).max() <= 0.015 < flatness(design).max()
    assert json.loads(Path("panels.json").read_text())["figures"]["faces_over"] == 0
    by_program = read("panels.obj")
    Path("panels.obj").unlink()
    run_python("facade")
    for panels in (by_program, read("panels.obj")):
        assert flatness(panels).max() <= 0.015
        np.testing.assert_array_equal(panels.points[supports], design.points[supports])


def assert_draped(path):
    steps = read_series(path)
    heights = steps[-1].points[:, 1]
    assert len(steps) == 21
    assert 0 < heights.min() < 0.02
    assert heights.max() > 0.2
    assert min(np.linalg.norm(step.points - (0, 0.1, 0), axis=1).min() for step in steps) > 0.1


def test_the_cloth(andiamo, run_python):
    on_laptop, on_cluster = blocks("cloth", "sh")
    run_shell(on_laptop)
    assert_draped("coarse.vtkhdf")
    run_python("cloth")
    assert_draped("drape.vtkhdf")

    shutil.copy(ROOT / "jobs/requeue.sbatch", ".")
    run_shell(on_cluster, under=[ROOT / "jobs/local-slurm"])
    assert_draped("fine.vtkhdf")
    assert "2 ranks" in next(Path().glob("slurm-*.out")).read_text()
    (fine, _), (coarse, _) = read_report("drape.html")
    assert len(fine.triangles) == 4 * len(coarse.triangles)


def assert_is_an_atlas(path, scan):
    mesh = trimesh.load(path, process=False, force="mesh")
    assert mesh.area == pytest.approx(scan.area, rel=1e-3)
    uv = mesh.visual.uv[mesh.faces]
    assert -1e-6 <= uv.min() < uv.max() <= 1 + 1e-6
    flat, sides = uv[:, 1:] - uv[:, :1], mesh.triangles[:, 1:] - mesh.triangles[:, :1]
    assert (np.linalg.det(flat) > 0).all()
    stretch = np.linalg.solve(sides @ sides.swapaxes(1, 2), flat @ flat.swapaxes(1, 2))
    forward, inverse = (
        np.average(np.trace(each, axis1=1, axis2=2), weights=mesh.area_faces)
        for each in (stretch, np.linalg.inv(stretch))
    )
    assert 2 * np.sqrt(forward * inverse) <= 4.1


def test_the_atlas(andiamo, run_python):
    run_shell(*blocks("atlas", "sh"))
    scan = trimesh.load("scan.ply")
    for path in ("textured.obj", "textured.glb"):
        assert_is_an_atlas(path, scan)
        Path(path).unlink()
    assert read_report("atlas.html")[0][0].role == "atlas"
    run_python("atlas")
    assert_is_an_atlas("textured.obj", scan)
