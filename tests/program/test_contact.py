"""Contact, against closed forms and a brute-force search for intersections."""

import json
from itertools import combinations, pairwise, permutations, product
from pathlib import Path

import h5py
import numpy as np
import pytest

from readers import read, write_obj

RUBBER = {"young": 1e6, "poisson": 0.3, "density": 1000}
CLOTH = {"young": 1e5, "poisson": 0.3, "density": 200, "thickness": 0.001}
GROUND = {"plane": [0, 0, 0, 0, 1, 0]}
GAP = 0.001
BOX = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]


def block(size=(0.1, 0.1, 0.1), name="block"):
    """Six tetrahedra, standing on the origin."""
    points = (np.array(list(product((0, 1), repeat=3))) - [0.5, 0, 0.5]) * size
    cells = [(0, a, a + b, 7) for a, b, _ in permutations((1, 2, 4))]
    cells = [
        c if np.linalg.det(points[list(c[1:])] - points[0]) > 0 else (0, c[2], c[1], 7)
        for c in cells
    ]
    for suffix, head, rows in (("node", "8 3 0 0", points), ("ele", "6 4 0", cells)):
        lines = [" ".join(map(str, [k, *row])) for k, row in enumerate(rows)]
        Path(f"{name}.{suffix}").write_text("\n".join([head, *lines, ""]))
    return f"{name}.node"


def square(size=2.0):
    corners = np.array([(-1, 0, -1), (-1, 0, 1), (1, 0, 1), (1, 0, -1)]) * size / 2
    return write_obj("square.obj", corners, [(0, 1, 2), (0, 2, 3)])


def write_scene(bodies, obstacles=(), frames=10, friction=0.0, gap=GAP, **dynamics):
    scene = {"bodies": bodies, "contact": {"gap": gap, "friction": friction}}
    scene |= {"obstacles": list(obstacles)} if obstacles else {}
    scene["dynamics"] = {"frames": frames, "time_step": 1 / 60} | dynamics
    Path("scene.yaml").write_text(json.dumps(scene))
    return "scene.yaml"


def read_frames():
    return [read(path) for path in sorted(Path().glob("f-*.vtu"))]


def crossings(mesh):
    """How many edges pass through triangles that they share no vertex with."""
    faces = np.array([face for cell in mesh.cells for face in combinations(cell, 3)])
    edges = np.unique(np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    apart = (edges[:, None, :, None] != faces[None, :, None, :]).all(axis=(2, 3))
    edge, face = np.nonzero(apart)
    p, q = mesh.points[edges[edge]].transpose(1, 0, 2)
    a, b, c = mesh.points[faces[face]].transpose(1, 0, 2)

    def sign(w, x, y, z):
        volume = np.einsum("ij,ij->i", np.cross(x - w, y - w), z - w)
        return np.sign(volume) * (abs(volume) > 1e-16)

    around = sign(p, q, a, b) + sign(p, q, b, c) + sign(p, q, c, a)
    return np.count_nonzero((sign(a, b, c, p) * sign(a, b, c, q) < 0) & (abs(around) == 3))


def play(andiamo, *scene, words=(), ranks=1, **settings):
    """The points of every frame, and the last frame."""
    andiamo("solve", write_scene(*scene, **settings), "-o", "f-%03d.vtu", *words, ranks=ranks)
    frames = read_frames()
    return np.array([frame.points for frame in frames]), frames[-1]


@pytest.mark.parametrize("floor", ["plane", "mesh", "body"])
def test_a_block_slides_and_sticks_at_the_angle_of_friction(andiamo, floor):
    bodies = [{"mesh": block((0.1, 0.02, 0.1)), "material": RUBBER, "translate": [0, GAP, 0.3]}]
    obstacles = {"plane": [GROUND], "mesh": [{"mesh": square()}], "body": []}[floor]
    if floor == "body":
        bodies.append({"mesh": square(), "material": CLOTH, "pins": [{"select": "boundary"}]})
    down, into = 4.9, 9.8 * np.sqrt(0.75)

    def path(friction):
        settings = {"frames": 30, "friction": friction, "gravity": [down, -into, 0]}
        return play(andiamo, bodies, obstacles, **settings)[0][:, :8, 0].mean(axis=1)

    slid, stuck = path(0.98 * down / into), path(1.02 * down / into)
    braking = down - 36 * (slid[30] - 2 * slid[20] + slid[10])
    assert braking == pytest.approx(0.98 * down, rel=0.002)
    assert abs(stuck[30] - stuck[20]) < 1e-5


def test_friction_acts_in_the_frame_of_an_impact(andiamo):
    """It takes the normal impulse, times the coefficient, off the speed."""
    body = {"mesh": block((0.1, 0.02, 0.1)), "material": RUBBER, "translate": [0, 0.01, 0]}
    body["velocity"] = [3, -2, 0]
    points, _ = play(andiamo, [body], [GROUND], frames=1, friction=0.4, gravity=[0, 0, 0])
    change = 60 * (points[1] - points[0]).mean(axis=0) - body["velocity"]
    assert change[0] == pytest.approx(-0.4 * change[1], rel=0.02) and change[1] > 1


def test_a_moving_floor_takes_a_block_along(andiamo):
    body = {"mesh": block((0.1, 0.02, 0.1)), "material": RUBBER, "translate": [0, GAP, 0.3]}
    belt = {"mesh": square(), "motion": {"velocity": [0.5, 0, 0]}}
    points, _ = play(andiamo, [body], [belt], frames=15, friction=0.5)
    speeds = 60 * np.diff(points[..., 0].mean(axis=1))
    assert speeds[3] == pytest.approx(0.5 * 9.8 * 4 / 60, rel=0.1)
    assert speeds[-1] == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("ranks", [1, 3])
def test_free_bodies_keep_their_momentum(andiamo, ranks):
    bodies = [
        {"mesh": block(), "material": RUBBER, "velocity": [4, 0, 0]},
        {"mesh": block(), "material": RUBBER | {"density": 3000}, "translate": [0.2, 0.03, 0.02]},
    ]
    settings = {"friction": 0.3, "gravity": [0, 0, 0], "words": ["--totals", "totals.csv"]}
    points, _ = play(andiamo, bodies, ranks=ranks, **settings)
    table = np.genfromtxt("totals.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["momentum_x"], 4, rtol=1e-4)
    np.testing.assert_allclose(table["momentum_y"], 0, atol=4e-4)
    assert points[-1, 8:, 0].mean() > 0.3 and not any(map(crossings, read_frames()))


@pytest.mark.parametrize("ratio", [1e-3, 1e3])
def test_aligned_blocks_rest_within_the_gap_whatever_their_masses(andiamo, ratio):
    top = {"young": 1e9, "density": 1000 * ratio}
    bodies = [
        {"mesh": block(), "material": RUBBER | {"young": 1e9}, "translate": [0, 0.002, 0]},
        {"mesh": block(), "material": RUBBER | top, "translate": [0, 0.11, 0]},
    ]
    words = ["--tolerance", 1e-12]
    points, last = play(andiamo, bodies, [GROUND], frames=25, friction=0.3, words=words)
    low, high = points[-1, :8, 1], points[-1, 8:, 1]
    assert GAP / 4 < low.min() < GAP and GAP / 4 < high.min() - low.max() < GAP
    forces = last.fields["contact_force"][:, 1]
    assert forces[:8].sum() + forces[8:].sum() == pytest.approx(9.8 * (1 + ratio), rel=0.01)
    assert forces[8:].sum() == pytest.approx(9.8 * ratio, rel=0.01)


@pytest.mark.parametrize("words", [[], ["--iterations", 2]])
def test_a_shot_does_not_pass_a_wall(andiamo, words):
    body = {"mesh": block(), "material": RUBBER, "translate": [0, 0.5, 0], "velocity": [0, -300, 0]}
    points, _ = play(andiamo, [body], [{"mesh": square(50)}], frames=4, words=words)
    assert 0 < points[..., 1].min() < 0.2


def test_a_sphere_holds_cloth_between_its_vertices(andiamo):
    cloth = {"mesh": square(1), "material": CLOTH, "translate": [0.02, 0.2, 0.1]}
    points, _ = play(andiamo, [cloth], [{"sphere": [0, 0, 0, 0.1]}], frames=14, friction=1)
    a, b, c = points[-1, [0, 2, 3]]
    normal = np.cross(b - a, c - a)
    assert 0.1 < abs(a @ normal) / np.linalg.norm(normal) < 0.1 + GAP


def test_rods_rest_on_each_other_at_their_radii(andiamo):
    line = write_obj("rod.obj", [(k / 8 - 0.3, 0, 0) for k in range(6)], list(pairwise(range(6))))
    rod = {"mesh": line, "material": RUBBER | {"young": 1e9, "radius": 0.01}}
    bodies = [rod | {"translate": [0, 0.012, z]} for z in (-0.2, 0.2)]
    bodies.append(rod | {"rotate": [0, 1, 0, 90], "translate": [0, 0.04, 0]})
    heights = play(andiamo, bodies, [GROUND], frames=20, friction=0.5)[0][-1, :, 1]
    assert ((heights[:12] > 0.01) & (heights[:12] < 0.01 + GAP)).all()
    assert heights[12:] == pytest.approx(0.03 + 1.5 * GAP, abs=1.5 * GAP)


def wrung_sheet(andiamo):
    pins = [
        {"select": {"box": [x - 0.01, -1, -1, x + 0.01, 1, 1]}, "motion": {"spin": [x, 0, 0, 480]}}
        for x in (-0.5, 0.5)
    ]
    return {"mesh": andiamo.generate("sheet", 8, "sheet.obj"), "material": CLOTH, "pins": pins}


@pytest.mark.parametrize(("ranks", "words"), [(1, []), (3, []), (1, ["--iterations", 4])])
def test_a_wrung_sheet_never_intersects(andiamo, ranks, words):
    points, _ = play(
        andiamo, [wrung_sheet(andiamo)], frames=30, words=words, ranks=ranks, gap=0.004
    )
    assert not any(map(crossings, read_frames()))
    assert np.linalg.norm(points[-1, points[0, :, 0] == 0, 1:], axis=1).max() < 0.2


def test_without_contact_the_wrung_sheet_intersects(andiamo):
    scene = json.loads(Path(write_scene([wrung_sheet(andiamo)], frames=30)).read_text())
    Path("scene.yaml").write_text(json.dumps(scene | {"contact": {"enabled": False}}))
    andiamo("solve", "scene.yaml", "-o", "f-%03d.vtu")
    assert any(map(crossings, read_frames()))


@pytest.mark.parametrize("body", ["cloth", "solid"])
def test_a_run_resumes_bit_for_bit_and_on_other_ranks(andiamo, body):
    """Other ranks have another coarse level, and so other errors, which wrinkles magnify."""
    cloth = {"mesh": andiamo.generate("sheet", 6, "sheet.obj"), "material": CLOTH, "scale": 0.3}
    solid = {"mesh": block((0.2, 0.05, 0.2)), "material": RUBBER}
    ball = {"sphere": [0.01, -0.11, 0, 0.1], "motion": {"velocity": [0.05, 0.1, 0]}}
    scene = write_scene([cloth if body == "cloth" else solid], [ball], friction=0.4)
    words = ["solve", scene, "--tolerance", 1e-12]
    andiamo(*words, "-o", "f-%03d.vtu", ranks=2)
    andiamo(*words, "--frames", 7, "--checkpoint", "half.h5", "-o", "half.vtu", ranks=2)
    whole = read_frames()
    assert abs(whole[-1].fields["contact_force"]).max() > 0
    for ranks, last, tolerance in ((2, 10, 0), (1, 8 if body == "cloth" else 10, GAP / 10)):
        Path("copy.h5").write_bytes(Path("half.h5").read_bytes())
        andiamo("resume", "copy.h5", "--frames", last, "-o", "rest.vtu", ranks=ranks)
        points = read("rest.vtu").points
        np.testing.assert_allclose(points, whole[last].points, rtol=0, atol=tolerance)


@pytest.mark.parametrize(("ranks", "simd"), [(1, "portable"), (3, "")])
def test_conjugate_gradients_find_what_a_factor_does(andiamo, monkeypatch, ranks, simd):
    monkeypatch.setenv("ANDIAMO_SIMD", simd)
    beam = {"mesh": andiamo.generate("beam", 2, "beam.node"), "material": RUBBER, "scale": 0.03}
    bodies = [beam | {"translate": [0, 0.002, 0], "velocity": [0.3, 0, 0]}]
    bodies.append(beam | {"rotate": [0, 1, 0, 10], "translate": [0.01, 0.04, 0.02]})
    settings = {"frames": 5, "friction": 0.3}
    words = ["--tolerance", 1e-12, "--global"]
    factored, _ = play(andiamo, bodies, [GROUND], words=[*words, "direct"], **settings)
    iterated, last = play(
        andiamo, bodies, [GROUND], words=[*words, "auto"], ranks=ranks, **settings
    )
    assert abs(last.fields["contact_force"][last.fields["body"] == 1]).max() > 0
    np.testing.assert_allclose(iterated, factored, rtol=0, atol=GAP / 5)


def test_threads_do_not_change_contact(andiamo):
    sheet = {"mesh": andiamo.generate("sheet", 23, "sheet.obj"), "material": CLOTH}
    bodies = [sheet | {"rotate": [0, 1, 0, 25 * k], "translate": [0, k * GAP, 0]} for k in (1, 2)]
    scene = write_scene(bodies, [GROUND], frames=1, friction=0.3)
    for threads in (1, 3):
        andiamo("solve", scene, "-o", f"{threads}.vtu", threads=threads)
    np.testing.assert_array_equal(read("1.vtu").points, read("3.vtu").points)


def test_a_spinning_bar_does_not_stop_the_run(andiamo):
    """The cloth wraps around edges that move by many gaps in a frame."""
    cloth = {"mesh": andiamo.generate("sheet", 12, "sheet.obj"), "material": CLOTH, "scale": 0.4}
    corners = list(product((-0.28, 0.28), (-0.12, -0.05), (-0.035, 0.035)))
    bar = {"mesh": write_obj("bar.obj", corners, BOX), "motion": {"spin": [0, 1, 0, 90]}}
    points, _ = play(andiamo, [cloth], [bar], frames=20, friction=0.5, gap=0.0005, time_step=0.02)
    assert -0.05 < points[-1, :, 1].max() < -0.03 and points[-1, :, 1].min() < -0.15


@pytest.mark.parametrize("ranks", [1, 3])
def test_pins_may_turn_halfway_round_in_a_frame(andiamo, ranks):
    """Their chords would all meet on the axis."""
    settings = {"frames": 1, "time_step": 0.375, "gravity": [0, 0, 0], "gap": 0.004}
    points, last = play(andiamo, [wrung_sheet(andiamo)], ranks=ranks, **settings)
    ends = abs(points[0, :, 0]) == 0.5
    np.testing.assert_allclose(points[1, ends], points[0, ends] * [1, -1, -1], atol=1e-12)
    assert not crossings(last)


def paddle(degrees, place=(0, 0, 0)):
    """It turns by that much in each frame."""
    mesh = write_obj("paddle.obj", list(product((-0.3, 0.3), (-0.1, 0.2), (-0.01, 0.01))), BOX)
    motion = {"spin": [0, 1, 0, 60 * degrees], "centre": place}
    return {"mesh": mesh, "translate": place, "motion": motion}


def test_obstacles_turn_along_arcs(andiamo):
    """Half a turn of the paddle strikes a block. A quarter turn of a drum does not."""
    body = {"mesh": block(), "material": RUBBER, "translate": [0, 0, 0.2]}
    settings = {"frames": 1, "gravity": [0, 0, 0]}
    points, _ = play(andiamo, [body], [paddle(180)], **settings)
    assert (points[1] - points[0])[:, 0].mean() > 0.1

    drum = {"mesh": write_obj("drum.obj", list(product((-0.27, 0.27), repeat=3)), BOX)}
    points, _ = play(andiamo, [body], [paddle(90) | drum], **settings)
    np.testing.assert_allclose(points[1], points[0], rtol=0, atol=1e-12)


def test_a_frame_in_several_steps_keeps_time_and_resumes(andiamo):
    """While anything touches, the paddle's turn needs four steps of Euler."""
    bodies = [{"mesh": block(), "material": RUBBER, "translate": [y, y, 0]} for y in (GAP, 1)]
    scene = (bodies, [GROUND, paddle(100, (5, 0, 0))])
    points, _ = play(andiamo, *scene, frames=4, friction=0.3, integrator="bdf2")
    steps = 4 * np.arange(5)
    fall = 9.8 / 240**2 * steps * (steps + 1) / 2
    np.testing.assert_allclose(points[:, 8:, 1].mean(axis=1), 1.05 - fall, rtol=0, atol=1e-4)
    andiamo("solve", "scene.yaml", "--frames", 2, "--checkpoint", "half.h5", "-o", "half.vtu")
    andiamo("resume", "half.h5", "--frames", 4, "-o", "rest.vtu")
    np.testing.assert_array_equal(read("rest.vtu").points, points[-1])


def test_a_fast_plate_crumples_cloth_and_carries_it(andiamo):
    cloth = {"mesh": andiamo.generate("sheet", 6, "sheet.obj"), "material": CLOTH, "scale": 0.2}
    cloth |= {"rotate": [1, 0, 0.3, 85], "translate": [0, 0.2, 0]}
    plate = {"mesh": square(40), "motion": {"velocity": [0, 90, 0]}}
    settings = {"frames": 2, "friction": 0.5, "gap": 1e-4, "time_step": 1 / 30}
    points, _ = play(andiamo, [cloth], [plate], **settings)
    assert (points[..., 1].min(axis=1) > [0, 3, 6]).all() and not any(map(crossings, read_frames()))


def test_a_spinning_sphere_drags_what_lies_on_it(andiamo):
    body = {"mesh": block((0.1, 0.02, 0.1)), "material": RUBBER, "translate": [0, GAP, 0]}
    ball = {"sphere": [0, -50, 0, 50], "motion": {"spin": [0, 0, 1, -2], "centre": [0, -50, 0]}}
    points, _ = play(andiamo, [body], [ball], frames=4, friction=0.5)
    speeds = 60 * np.diff(points[..., 0].mean(axis=1))
    assert speeds[3] == pytest.approx(0.5 * 9.8 * 4 / 60, rel=0.1)


def test_a_dry_run_tells_of_the_memory_of_contact(andiamo):
    scene = write_scene([{"mesh": block(), "material": RUBBER}])
    assert "each that touches" in andiamo("solve", scene, "--dry-run").stdout
    words = ["simulate", square(), "--frames", 1, "--dry-run"]
    assert "each that touches" in andiamo(*words, "--self-collision").stdout
    assert "each that touches" not in andiamo(*words).stdout


def test_what_touches_nothing_moves_as_without_contact(andiamo):
    scene = json.loads(Path(write_scene([wrung_sheet(andiamo)], frames=3)).read_text())
    far = {"obstacles": [{"plane": [0, -9, 0, 0, 1, 0]}]}
    for name, more in (("on", far), ("off", {"contact": {"enabled": False}})):
        Path("scene.yaml").write_text(json.dumps(scene | more))
        andiamo("solve", "scene.yaml", "-o", f"{name}.vtu")
    np.testing.assert_array_equal(read("on.vtu").points, read("off.vtu").points)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_start_that_intersects_is_refused(andiamo, ranks):
    body = {"mesh": block(), "material": RUBBER}
    for bodies, obstacles, other in (
        ([body, body | {"translate": [0.05, 0.03, 0.02]}], [], "of body 1"),
        ([body | {"translate": [0, -0.01, 0]}], [GROUND], "obstacle 0"),
        ([body], [{"sphere": [0, 0.05, 0, 0.06]}], "obstacle 0"),
    ):
        words = ["solve", write_scene(bodies, obstacles), "-o", "out.vtu"]
        andiamo.refuses(*words, saying=["intersect", "body 0", other], ranks=ranks)


def test_bodies_from_no_file_are_named_once(andiamo, library):
    material = library.Material(**RUBBER)
    bodies = [library.Body(block(), material, translate=(x, x, x)) for x in (0, 0.03)]
    with pytest.raises(ValueError, match=r"of body [01] and cell \d+ of body [01], near"):
        library.scene(bodies, dynamics=library.Dynamics())


def test_a_body_may_start_on_a_plane(andiamo):
    points, _ = play(andiamo, [{"mesh": block(), "material": RUBBER}], [GROUND])
    assert 0 < points[-1, :, 1].min() < GAP


def test_a_crush_stops_the_run_once_the_plates_meet(andiamo):
    body = {"mesh": block(), "material": RUBBER, "translate": [0, GAP, 0]}
    press = {"plane": [0, 0.115, 0, 0, -1, 0], "motion": {"velocity": [0, -0.6, 0]}}
    scene = write_scene([body], [GROUND, press], frames=20)
    done = andiamo("solve", scene, "-o", "f-%03d.vtu", status=1)
    assert "in frame 12" in done.stderr and "force an intersection" in done.stderr
    frames = read_frames()
    assert len(frames) == 12 and frames[-1].points[:, 1].min() > 0


def test_a_static_beam_comes_to_rest_on_an_obstacle(andiamo):
    beam = {"mesh": andiamo.generate("beam", 1, "beam.node"), "material": RUBBER}
    beam["pins"] = [{"select": {"box": [-0.1, -9, -9, 0.1, 9, 9]}}]
    scene = {"bodies": [beam], "obstacles": [{"plane": [0, -0.2, 0, 0, 1, 0]}]}
    scene |= {"contact": {"gap": 0.01}, "forces": [{"acceleration": [0, -9.8, 0]}]}
    Path("scene.yaml").write_text(json.dumps(scene))
    assert andiamo.solve("solve", "scene.yaml").stop_reason == "converged"
    rest = read("result.vtu")
    assert -0.2 < rest.points[:, 1].min() < -0.19
    held = rest.fields["reaction"][:, 1].sum() + rest.fields["contact_force"][:, 1].sum()
    assert held == pytest.approx(8 * 1000 * 9.8, rel=0.01)


def falling_block(obstacles):
    return write_scene(
        [{"mesh": block(), "material": RUBBER, "translate": [0, 1, 0]}], obstacles, 4
    )


@pytest.mark.parametrize("ranks", [1, 3])
def test_moving_obstacles_are_written_beside_every_frame(andiamo, ranks):
    ball = {"sphere": [1, 2, 3, 0.5], "motion": {"velocity": [60, 0, 0]}}
    paddle = {"mesh": square(), "translate": [9, 0, 0], "motion": {"spin": [0, 1, 0, 1350]}}
    andiamo("solve", falling_block([ball, GROUND, paddle]), "-o", "f-%d.vtu", ranks=ranks)
    last = read("obstacles-f-4.vtu")
    sphere, plane, mesh = (last.points[last.fields["obstacle"] == k] for k in range(3))
    np.testing.assert_allclose(np.linalg.norm(sphere - [5, 2, 3], axis=1), 0.5)
    np.testing.assert_allclose(plane.mean(axis=0), 0, atol=1e-12)
    np.testing.assert_allclose(mesh.mean(axis=0), [0, 0, -9], atol=1e-12)
    assert last.fields["unbounded"].sum() == 4 and not plane[:, 1].any()
    corners = [last.points[list(cell)] - [5, 2, 3] for cell in last.cells[:-3]]
    volume = sum(np.linalg.det(c[[0, k, k + 1]]) for c in corners for k in range(1, len(c) - 1)) / 6
    assert volume == pytest.approx(4 / 3 * np.pi / 8, rel=0.01)

    words = ["-o", "run.vtkhdf", "--frames", 2, "--checkpoint", "half.h5"]
    andiamo("solve", "scene.yaml", *words, ranks=ranks)
    if ranks > 1:
        Path("obstacles-run.vtkhdf").unlink()
    andiamo("resume", "half.h5", "--frames", 4)
    with h5py.File("obstacles-run.vtkhdf") as file:
        np.testing.assert_allclose(file["VTKHDF/Steps/Values"], np.arange(5) / 60)
        np.testing.assert_array_equal(file["VTKHDF/Points"][4 * len(last.points) :], last.points)


def test_still_obstacles_are_written_once_and_never_over_an_input(andiamo):
    andiamo("solve", falling_block([{"mesh": square()}]), "-o", "f-%d.vtu")
    assert [path.name for path in Path().glob("obstacles-*")] == ["obstacles-f-0.vtu"]
    scene = falling_block([{"mesh": "obstacles-f-0.vtu"}])
    andiamo.refuses("solve", scene, "-o", "f-%d.vtu", saying=["obstacles-f-0.vtu", "overwrite"])

    words = ["simulate", square(), "--frames", 1, "-o", "run.vtkhdf"]
    andiamo(*words, "--ground", -2)
    assert (read("obstacles-run.vtkhdf").points[:, 1] == -2).all()
    andiamo(*words)
    assert not Path("obstacles-run.vtkhdf").exists()


@pytest.mark.parametrize("material", [[], ["--young", 1e5, "--thickness", 0.001, "--density", 200]])
def test_simulate_collides_with_itself_if_asked(andiamo, material):
    """A strip falls on its end, and folds up on the ground."""
    points = [(0.1 * j, 0.05 * i + 0.01, 0.01 * np.sin(i + j)) for i in range(20) for j in range(3)]
    quads = [k for k in range(57) if k % 3 < 2]
    cells = [c for k in quads for c in ((k, k + 1, k + 4), (k, k + 4, k + 3))]
    words = ["simulate", write_obj("strip.obj", points, cells), "--ground", 0, *material]
    andiamo(*words, "--frames", 20, "-o", "f-%03d.vtu")
    assert any(map(crossings, read_frames()))
    andiamo(*words, "--self-collision", "--frames", 16, "-o", "f-%03d.vtu", "--checkpoint", "c.h5")
    andiamo("resume", "c.h5", "--frames", 20, ranks=2)
    frames = read_frames()
    assert not any(map(crossings, frames))
    assert frames[-1].points[:, 1].min() > 0 and frames[-1].points[:, 1].max() < 0.2


@pytest.mark.parametrize("speed", [0, 100])
def test_simulate_does_not_tunnel_through_a_thin_table(andiamo, speed):
    corners = list(product((-1, 1), (-0.32, -0.3), (-1, 1)))
    words = ["--obstacle", write_obj("table.obj", corners, BOX), "--velocity", f"0,{-speed},0"]
    andiamo.solve("simulate", andiamo.generate("sheet", 4, "sheet.obj"), *words, "--frames", 20)
    assert read("result.vtu").points[:, 1] == pytest.approx(-0.3, abs=0.001)


def test_simulate_does_not_tunnel_through_a_sphere(andiamo):
    words = ["--sphere", "0,-5,0,2", "--velocity", "0,-300,0", "--frames", 2]
    andiamo.solve("simulate", andiamo.generate("sheet", 2, "sheet.obj"), *words)
    assert read("result.vtu").points[:, 1].min() > -3.5
