"""The Python package as a newcomer uses it: natural inputs, and objects that act as they read."""

import copy
import pickle
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest

from readers import read_series

SQUARE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]


def energy_of(problem):
    return problem.solve(method="plain", max_iterations=3).energy


def test_every_form_of_a_mesh_gives_the_same_problem(library, tmp_path):
    roof = library.Mesh.generate("roof", 4)
    roof.points = roof.points.astype(np.float32)
    points, cells = roof.points, roof.cells
    roof.write(tmp_path / "roof.obj")
    forms = [
        tmp_path / "roof.obj",
        str(tmp_path / "roof.obj"),
        (points, cells),
        [points.tolist(), cells.tolist()],
        (points.astype(np.float32), cells.astype(np.uint16)),
        (np.asfortranarray(points), np.repeat(cells, 2, axis=0)[::2].astype(float)),
        meshio.Mesh(points, [("vertex", cells[:2, :1]), ("quad", cells[:5]), ("quad", cells[5:])]),
    ]
    expected = energy_of(library.wiremesh(roof, edge_length=4))
    for form in forms:
        problem = library.wiremesh(form, reference=form, edge_length=np.float32(4))
        assert energy_of(problem) == expected


def test_rows_of_four_are_tetrahedra_if_they_share_triangles(library):
    for shape, kind in ("beam", "tetrahedron"), ("torus", "polygon"):
        mesh = library.Mesh.generate(shape, 4)
        assert set(library.Mesh.convert((mesh.points, mesh.cells)).kinds) == {kind}


def test_masks_plane_points_and_values_stand_for_indices_meshes_and_fields(library):
    bar = library.Mesh.generate("bar", 2)
    held = bar.points[:, 0] % 8 == 0
    targets, start = bar.points[held] * 1.1, bar.points * 1.05
    plain = library.deform(bar, np.flatnonzero(held), targets, initial=library.Mesh(start))
    loose = library.deform((bar.points[:, :2], bar.cells), held, targets[:, :2], initial=start)
    assert energy_of(loose) == energy_of(plain)
    sites = library.cvt((SQUARE, [[0, 1, 2, 3]]), site_count=1, density=[0, 1, 1, 0])
    sites.solve()
    np.testing.assert_allclose(sites.result().points, [[2 / 3, 0.5, 0]], atol=1e-6)


@pytest.mark.parametrize("other", ["meshio", "trimesh", "pyvista"])
def test_a_mesh_goes_to_another_package_and_back(library, other):
    pytest.importorskip(other)
    mixed = library.Mesh([*SQUARE, [2, 0, 0], [2, 1, 1]], [[1, 4, 2], [0, 1, 2, 3], [2, 5]])
    meshes = [library.Mesh.generate("sheet", 2), mixed, library.Mesh.generate("beam", 1)]
    for mesh in meshes[:1] if other == "trimesh" else meshes:
        mesh.set_field("height", mesh.points[:, 1])
        back = library.Mesh.convert(getattr(mesh, f"to_{other}")())
        np.testing.assert_array_equal(back.points, mesh.points)
        assert [*map(list, back.cells)] == [*map(list, mesh.cells)] and back.kinds == mesh.kinds
        np.testing.assert_array_equal(back.fields["height"], mesh.points[:, 1])


def test_fields_on_cells_reach_meshio(library):
    result = library.planarize(library.Mesh.generate("roof", 4)).result()
    [planarity] = result.to_meshio().cell_data["planarity"]
    np.testing.assert_array_equal(planarity, result.fields["planarity"])


def test_a_wrong_value_names_its_argument(library):
    sheet = library.Mesh.generate("sheet", 2)
    hexahedron = meshio.Mesh(np.zeros((8, 3)), [("hexahedron", [range(8)])])
    for name, call in [
        ("points", lambda: library.Mesh([[0, 0, 0], [1, 1]])),
        ("points", lambda: library.Mesh(np.eye(3) * 1j)),
        ("cells", lambda: library.Mesh(SQUARE, [0, 1, 2])),
        ("resolution", lambda: library.Mesh.generate("roof", 2.5)),
        ("mesh", lambda: library.planarize(None)),
        ("mesh.*hexahedron", lambda: library.planarize(hexahedron)),
        ("reference", lambda: library.planarize(sheet, reference=np.zeros((3, 5)))),
        ("obstacle: missing.obj", lambda: library.simulate(sheet, obstacle="missing.obj")),
        ("gravity", lambda: library.simulate(sheet, gravity=-9.8)),
        ("spheres", lambda: library.simulate(sheet, spheres=[0, 0, 1])),
        ("pins", lambda: library.simulate(sheet, pins="pins.txt")),
        ("time_step", lambda: library.simulate(sheet, time_step=[1, 2])),
        ("hard_stretch", lambda: library.simulate(sheet, hard_stretch="no")),
        ("targets", lambda: library.deform(sheet, [0], [[1, 2, 3, 4]])),
        ("max_iterations", lambda: library.wiremesh(sheet).solve(max_iterations=1.5)),
        ("method", lambda: library.wiremesh(sheet).solve(method="fast")),
        ("comm", lambda: library.Mesh(SQUARE, comm=0)),
    ]:
        with pytest.raises(ValueError, match=name):
            call()


def test_changing_the_points_changes_the_mesh_or_raises(library):
    mesh = library.Mesh(SQUARE, [[0, 1, 2, 3]])
    earlier = library.wiremesh(mesh)
    mesh.points += 1
    own = mesh.points
    own[0] = 7  # A copy, as it always was.
    with pytest.raises(ValueError, match="is a copy"):
        mesh.points[0] = 7
    with pytest.raises(ValueError, match="is a copy"):
        mesh.points[:, 2] += 1
    for wrong in own[:2], own * np.nan:
        with pytest.raises(ValueError, match="points"):
            mesh.points = wrong
    np.testing.assert_array_equal(mesh.points, np.add(SQUARE, 1))
    np.testing.assert_array_equal(earlier.result().points, SQUARE)
    assert type(own + 1) is np.ndarray and isinstance(own.max(), float)


def test_a_callback_cannot_take_a_stale_result_or_free_its_problem(library):
    problem = library.wiremesh(library.Mesh.generate("roof", 4))
    with pytest.raises(library.Error, match="in a callback"):
        problem.solve(on_progress=lambda _: problem.result())
    assert problem.solve(max_iterations=5, on_progress=lambda _: problem.close()).iterations == 5
    assert "closed" in repr(problem)


def test_frames_are_an_iterator_and_a_file_of_them_a_sequence(library, tmp_path):
    path = tmp_path / "fall.vtkhdf"
    fall = library.simulate((SQUARE, [[0, 1, 2, 3]]), gravity=[0, 0, -2], time_step=0.5)
    with pytest.raises(ValueError, match="frames=90"):
        fall.solve()
    frames = list(fall.frames(3, path=path))
    assert [frame.time for frame in frames] == [0.5, 1, 1.5]
    assert [mesh.points[0, 2] for _, mesh in frames] == pytest.approx([-0.5, -1.5, -3])
    series = library.Series(path)
    assert len(series) == 4 and series[-1].time == 1.5 and len(series[1::2]) == 2
    for frame, stored in zip(series, read_series(path), strict=True):
        assert frame.time == stored.time
        np.testing.assert_array_equal(frame.mesh.points, stored.points)
    assert next(fall.frames()).time == 2

    with h5py.File(path, "r+") as file:
        file["VTKHDF/Points"][8, 0] += 1
    with pytest.raises(ValueError, match=r"step 2 .* is damaged"):
        series[2]
    frames[0].mesh.write(tmp_path / "one.vtkhdf")
    with pytest.raises(ValueError, match="no time series"):
        library.Series(tmp_path / "one.vtkhdf")
    with pytest.raises(ValueError, match="static"):
        next(library.wiremesh(frames[0].mesh).frames())


def test_a_scene_takes_single_parts_and_a_bodys_own_indices(library, tmp_path):
    sheet = library.Mesh.generate("sheet", 2)
    cotton = library.Material(young=1e5, density=200, thickness=1e-3)
    edge = sheet.points[:, 0] == sheet.points[:, 0].min()
    lifted = library.Pins(edge, library.Motion(velocity=(0, 1, 0)))
    bodies = [
        library.Body(sheet, cotton, translate=(0, 9, 0), pins=[4]),
        library.Body(sheet, cotton, translate=(0, 5, 0), pins=lifted),
        library.Body(sheet, cotton, translate=(0, 0.05, 0)),
    ]
    floor = library.Obstacle(plane=[[0, 0, 0], [0, 1, 0]], motion=lifted.motion)
    for contact in True, False:
        dynamics = library.Dynamics(time_step=0.05, gravity=(0, 0, 0))
        problem = library.scene(iter(bodies), floor, contact=contact, dynamics=dynamics)
        *_, (time, last) = problem.frames(4, path=tmp_path / "run.vtkhdf")
        held, pulled, pushed = last.points[:, 1].reshape(3, 9)
        assert held[4] == 9 and pulled[edge] == pytest.approx(5 + time)
        assert pushed.min() > time if contact else pushed == pytest.approx(0.05)

    # Vectors and tensors come back from a series, a pickle and a file in parts.
    last.write(tmp_path / "parts.vtkhdf", parts=3)
    twins = library.Series(tmp_path / "run.vtkhdf")[-1].mesh, copy.deepcopy(last)
    for twin in *twins, library.Mesh.read(tmp_path / "parts.vtkhdf"):
        for name in "velocity", "displacement", "stress":
            np.testing.assert_array_equal(twin.fields[name], last.fields[name])
    assert last.fields["stress"].shape == (24, 6) and last.fields["stress"].any()


def test_a_wrong_part_of_a_scene_names_its_argument(library):
    sheet = library.Mesh.generate("sheet", 2)
    cotton = library.Material(young=1e5, density=200, thickness=1e-3)
    body, ball = library.Body(sheet, cotton), {"sphere": (0, -1, 0, 0.1)}
    for name, arguments in [
        ("bodies", {"bodies": [sheet]}),
        ("material", {"bodies": library.Body(sheet, {"young": 1})}),
        ("pins", {"bodies": [library.Body(sheet, cotton, pins=[9]), body]}),
        ("obstacles", {"obstacles": sheet}),
        ("motion", {"obstacles": library.Obstacle(**ball, motion=(0, 1, 0))}),
        ("translate", {"obstacles": library.Obstacle(**ball, translate=(0, 1, 0))}),
        ("contact", {"contact": {"gap": 1}}),
        ("constraints", {"constraints": "area"}),
        ("each", {"constraints": library.Constraint("plane", library.Selection(each="face"))}),
        ("forces", {"forces": [(0, 1, 0)]}),
        ("dynamics", {"dynamics": True}),
        ("solve", {"dynamics": {"frames": 9}}),
        ("keyframes", {"dynamics": library.Dynamics(keyframes=[(0, 1)])}),
    ]:
        with pytest.raises(ValueError, match=name):
            library.scene(**{"bodies": body} | arguments)
    with pytest.raises(TypeError, match="did you mean 'time_step'"):
        library.scene(body, dynamics={"timestep": 1})


def test_help_describes_every_public_name_and_field(library):
    for name in library.__all__:
        value = getattr(library, name)
        assert value.__doc__ and not value.__doc__.startswith(f"{name}("), name
    for kind in library.Material, library.Motion, library.Constraint, library.Contact:
        assert all(f" {field}: " in kind.__doc__ for field in kind.__dataclass_fields__)


def test_objects_describe_themselves_and_meshes_pickle(library):
    problem = library.wiremesh(library.Mesh.generate("roof", 4))
    assert repr(problem) == "<Problem wiremesh of 45 vertices and 32 cells: not solved>"
    problem.solve(max_iterations=2)
    assert "after 2 iterations" in repr(problem)
    result = problem.result()
    assert repr(result).startswith("<Mesh of 45 vertices and 32 cells, with ")
    for mesh in result, library.Mesh.generate("beam", 1), library.Mesh(SQUARE):
        twin = copy.deepcopy(pickle.loads(pickle.dumps(mesh)))
        np.testing.assert_equal(
            [twin.points, twin.cells, twin.kinds, twin.fields],
            [mesh.points, mesh.cells, mesh.kinds, mesh.fields],
        )
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(problem)


def test_a_problem_file_is_solved_as_the_program_solves_it(library, andiamo):
    andiamo.generate("roof", 4, "roof.obj")
    Path("p.yaml").write_text(
        "mesh: roof.obj\nconstraints: [{type: plane, weight: 9}, type: closeness]\n"
        "solver: {method: plain, iterations: 4}\noutput: {result: out.obj, checkpoint: run.h5}"
    )
    problem = library.Problem.read("p.yaml")
    report = problem.solve()
    assert {path.name for path in Path().iterdir()} == {"roof.obj", "p.yaml"}
    assert (report.iterations, report.energy) == (4, andiamo.solve("solve", "p.yaml").energy)
    Path("p.yaml").write_text("mesh: roof.obj\nconstraints: [type: cirle]")
    with pytest.raises(ValueError, match=r"p.yaml:2.*'circle'"):
        library.Problem.read("p.yaml")
    Path("p.yaml").write_text("mesh: gone.obj")
    with pytest.raises(ValueError, match=r"gone\.obj"):
        library.Problem.read("p.yaml")
    Path("p.yaml").write_text("mesh: roof.obj\ndynamics: {frames: 2, spheres: [[0, 99, 0, 1]]}")
    assert library.Problem.read("p.yaml").solve().frames == 2
    assert len(list(library.Problem.read("p.yaml").frames())) == 2


def test_progress_is_shown_on_request_and_a_time_limit_stops(library, capsys):
    problem = library.wiremesh(library.Mesh.generate("roof", 4))
    assert problem.solve(time_limit=0).stop_reason == "cancelled"
    assert capsys.readouterr().err == ""
    report = problem.solve(progress=True, max_iterations=2)
    assert f"iteration 0  energy {report.initial_energy:.10g}" in capsys.readouterr().err


def test_an_atlas_goes_to_trimesh_with_its_coordinates(library):
    import trimesh

    problem = library.parameterize(trimesh.creation.icosphere(2), pack=True)
    problem.solve()
    result = problem.result()
    textured = result.to_trimesh(textured=True)
    np.testing.assert_array_equal(textured.triangles, result.points[result.cells])
    np.testing.assert_array_equal(textured.visual.uv[textured.faces], result.corner_uv)
    with pytest.warns(UserWarning, match="triangles") as caught:
        library.planarize(textured)
    assert caught[0].filename == __file__


def test_calls_that_would_do_nothing_or_lose_a_file_are_refused(library):
    problem = library.simulate(library.Mesh.generate("sheet", 2))
    for call, message in (
        (lambda: library.planarize(library.Mesh.generate("roof", 2), flatness=0), "hard_planar"),
        (lambda: next(problem.frames(-2)), "negative"),
        (lambda: next(problem.frames(1, path="a.vtkhdf", checkpoint="a.vtkhdf")), "both"),
        (lambda: library.write_report(problem, "report.html"), "paths"),
    ):
        with pytest.raises(library.BadInputError, match=message):
            call()
    assert not Path("a.vtkhdf").exists()
