"""A concave face counts with its outline, and not with the fan around its first corner."""

from pathlib import Path

import numpy as np
import pytest

from readers import read, write_obj
from reports import read_report
from runner import ROOT

# A U of area 7, whose fan has 11. Nothing inside it sees all its sides.
U = np.array([(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)], float)
L = np.array([(9, 0), (9, 1), (1, 1), (1, 9), (0, 9), (0, 0)], float)
DART = np.array([(9, 0), (1, 1), (0, 9), (0, 0)], float)


def lifted(outline, height=0.0):
    return np.column_stack([outline, np.full(len(outline), height)])


def areas(points, faces):
    """Signed, in the plane of x and y."""
    rings = [np.asarray(points)[face] for face in faces]
    return np.array([np.cross(ring, np.roll(ring, -1, 0))[:, 2].sum() / 2 for ring in rings])


def row_of_us(count):
    """Each is closed by a rectangle, and shares a side with the next."""
    outlines = [np.add(U, (3 * k, 0)) for k in range(count)]
    points, corners = np.unique(np.vstack(outlines), axis=0, return_inverse=True)
    faces = corners.reshape(count, 8).tolist()
    return lifted(points), faces + [[face[k] for k in (3, 6, 5, 4)] for face in faces]


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_stl_and_subdivision_on_any_ranks(andiamo, ranks):
    write_obj("in.obj", *row_of_us(3))
    andiamo("convert", "in.obj", "out.stl", ranks=ranks)
    andiamo("convert", "in.obj", "out.vtu", "--subdivide", 1, ranks=ranks)
    for mesh, count in ((read("out.stl"), 24), (read("out.vtu"), 84)):
        found = areas(mesh.points, mesh.cells)
        assert (len(found), found.sum()) == (count, 27)
        assert found.min() >= 0


@pytest.mark.parametrize(("outline", "area", "size"), [(U, 7, 3), (L, 17, 4), (DART, 9, 4)])
def test_children_do_not_overlap(library, tmp_path, outline, area, size):
    fine = library.Mesh(lifted(outline), [range(len(outline))]).subdivide(2)
    assert {len(cell) for cell in fine.cells} == {size}
    np.testing.assert_array_equal(fine.points[: len(outline), :2], outline)
    fine.write(tmp_path / "fine.stl")
    mesh = read(tmp_path / "fine.stl")
    assert abs(areas(mesh.points, mesh.cells)).sum() == pytest.approx(area)


def test_the_notch_is_no_part_of_a_reference(library):
    inside_the_notch = library.Mesh([[1.25, 2, 0], [1.25, 2.5, 0], [1.2, 2, 0]], [[0, 1, 2]])
    reference = library.Mesh(lifted(U), [range(8)])
    problem = library.custom(
        inside_the_notch, [library.Constraint("reference")], reference=reference
    )
    problem.solve()
    np.testing.assert_allclose(problem.result().points[:, 0], 1, atol=1e-6)


def test_cloth_falls_through_the_notch_of_an_obstacle(library):
    walls = [[k, (k + 1) % 8, 8 + (k + 1) % 8, 8 + k] for k in range(8)]
    faces = [range(7, -1, -1), range(8, 16), *walls]
    prism = library.Mesh(np.vstack([lifted(U, -1), lifted(U)]), faces)
    heights = []
    for x in (0.4, 1.4):
        cloth = library.Mesh([[x, 1.5, 0.01], [x + 0.2, 1.5, 0.01], [x, 1.7, 0.01]], [[0, 1, 2]])
        options = {"gravity": (0, 0, -10), "time_step": 0.01, "damping": 1}
        problem = library.simulate(cloth, obstacle=prism, **options)
        for _ in range(20):
            problem.step()
        heights.append(problem.result().points[:, 2].mean())
    assert heights == pytest.approx([0, 0.01 - 10 * 0.01**2 * 210], abs=1e-3)


def test_a_face_weighs_as_its_area(library):
    """One step of 1 s from rest moves a mass of 7 by the force over 7."""
    push = library.Force((0, 0, 1))
    dynamics = {"time_step": 1, "gravity": (0, 0, 0), "density": 1, "damping": 1}
    mesh = library.Mesh(lifted(U), [range(8)])
    problem = library.custom(mesh, [library.Constraint("edge_strain")], [push], dynamics=dynamics)
    problem.step()
    np.testing.assert_allclose(problem.result().points[:, 2], 8 / 7, rtol=1e-6)


@pytest.mark.parametrize("ranks", [1, 3])
def test_flat_faces_are_their_own_parameterization(andiamo, ranks):
    points, faces = row_of_us(4)
    run = andiamo.solve("parameterize", write_obj("in.obj", points, faces), ranks=ranks)
    assert run.energy == pytest.approx(4, abs=1e-6)
    fields = read("result.vtu").fields
    flat = lifted(np.column_stack([fields["texture_u"], fields["texture_v"]]))
    np.testing.assert_allclose(abs(areas(flat, faces)), [7] * 4 + [2] * 4, rtol=1e-3)


def test_the_report_draws_the_outline(library, tmp_path):
    library.wiremesh(library.Mesh(lifted(U), [range(8)])).write(tmp_path / "r.h5")
    library.write_report([tmp_path / "r.h5"], tmp_path / "r.html")
    [[drawing]] = read_report(tmp_path / "r.html")
    covered = abs(areas(drawing.shapes[0].points, drawing.triangles)).sum()
    assert covered == pytest.approx(7, rel=1e-3)


@pytest.mark.parametrize("step", ["direct", "multigrid"])
def test_ranks_agree_on_triangles_of_ghosts(andiamo, step):
    """Every triangle of a fan has its face's first vertex. These need have none of its rank's."""
    points, faces = row_of_us(4)
    write_obj("in.obj", points, faces)
    write_obj("start.obj", points * (2, 1, 1), faces)
    rules = "[{type: triangle_strain}, {type: area}, {type: arap}, {type: closeness}]"
    Path("p.yaml").write_text(f"mesh: in.obj\ninitial: start.obj\nconstraints: {rules}\n")
    words = ["solve", "p.yaml", "--global", step, "--method", "plain", "--iterations", 200]
    one, three = (andiamo.solve(*words, ranks=ranks) for ranks in (1, 3))
    assert three.initial_energy == pytest.approx(one.initial_energy, rel=1e-12)
    assert three.energy < 1e-6 * three.initial_energy


def test_a_stored_checkpoint_keeps_its_fans(library, tmp_path, monkeypatch):
    """It is one step of the push above, when the U weighed 11. A step adds 8/11 to its speed."""
    monkeypatch.chdir(tmp_path)  # The checkpoint names an output.
    problem = library.Problem.resume(ROOT / "tests/data/concave/pushed.h5")
    problem.step(checkpoint={"path": tmp_path / "again.h5", "every": 1})
    problem = library.Problem.resume(tmp_path / "again.h5")
    problem.step()
    np.testing.assert_allclose(problem.result().points[:, 2], (1 + 2 + 3) * 8 / 11, rtol=1e-6)
