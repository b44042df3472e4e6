"""What native results remember, their page, and that page in headless Chromium."""

import base64
import io
import json
import re
import shutil
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from matplotlib.image import imread
from scipy.ndimage import binary_erosion, label
from scipy.spatial import KDTree

from browser import Browser
from readers import read, read_series
from reports import read_report
from runner import wait_until

# A sheet falls towards a ball that passes under it.
SCENE = """
bodies:
  - mesh: sheet.obj
    material: {young: 1.0e+5, density: 200, thickness: 0.001}
    translate: [0, 1, 0]
obstacles:
  - plane: [0, 0, 0, 0, 1, 0]
  - {sphere: [-0.5, 0.25, 0, 0.2], motion: {velocity: [5, 0, 0]}}
dynamics: {frames: 4, time_step: 0.05}
"""


class Page:
    """A report in the browser, as its user sees and handles it."""

    def __init__(self, browser, path):
        assert not re.search(r"\b(src|href)=|url\(|@import", Path(path).read_text())
        self.browser = browser
        browser.open(path)
        browser.evaluate("shown")

    def __call__(self, selector, expression="innerText"):
        return self.browser.evaluate(f"document.querySelector('{selector}').{expression}")

    def choose(self, name, text):
        self.browser.evaluate(f"""{{
            const select = document.getElementById("{name}");
            const texts = [...select.options].map(option => option.text);
            select.selectedIndex = texts.indexOf({json.dumps(text)});
            select.onchange();
        }}""")

    def place(self, selector, across=0.5, down=0.5):
        box = self(selector, "getBoundingClientRect().toJSON()")
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def picture(self, pane=1):
        """The colour of each pixel, once the page has drawn it. The background is black."""
        self.browser.evaluate("new Promise(requestAnimationFrame)")
        address = self(f"figure:nth-child({pane}) canvas", "toDataURL()")
        image = imread(io.BytesIO(base64.b64decode(address.partition(",")[2])))
        return image[..., :3] * (image[..., 3:] == 1)

    def probe(self, pane, across, down):
        figure = f"figure:nth-child({pane})"
        self.browser.mouse("Moved", *self.place(f"{figure} canvas", across, down))
        return self(f"{figure} .probe")


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def look_at(andiamo, browser):
    def report(*results, ranks=1):
        andiamo("report", *results, "-o", "r.html", ranks=ranks)
        return Page(browser, "r.html")

    return report


def coloured(picture):
    return np.ptp(picture, axis=2) > 0.1


def grey(picture):
    return ~coloured(picture) & (picture.max(axis=2) > 0)


def middle(mask):
    """Down and across, as shares of the picture."""
    assert mask.sum() > 100
    return np.argwhere(mask).mean(axis=0) / mask.shape


def solve_scene(andiamo, *options, text=SCENE):
    andiamo.generate("sheet", 4, "sheet.obj")
    Path("scene.yaml").write_text(text)
    andiamo("solve", "scene.yaml", *options, "-o", "run.vtkhdf")


def test_a_result_holds_its_start_history_and_summary(andiamo):
    solved = andiamo.solve(
        "planarize", andiamo.generate("roof", 6, "roof.obj"), output="r.h5", ranks=3
    )
    with h5py.File("r.h5") as file:
        summary = json.loads(file["Andiamo/Summary"][:].tobytes())
        np.testing.assert_array_equal(file["Andiamo/History"][:, 2], solved.history["energy"])
        np.testing.assert_array_equal(file["Andiamo/Start/Points"], read("roof.obj").points)
        worst = file["Andiamo/Start/CellData/planarity"][:].max()
    assert (summary["energy"], summary["quality"]) == (solved.energy, solved.quality)
    assert worst == solved.quality["planarity"]["before"]["max"]


def test_runs_are_overlaid_and_names_stay_text(andiamo, look_at):
    names = ["plain.h5", '<img onerror="document.title=1"><!--<script>é.h5']
    andiamo.generate("roof", 8, "roof.obj")
    andiamo("planarize", "roof.obj", "--method", "plain", "--iterations", 3, "-o", names[0])
    solved = andiamo.solve("planarize", "roof.obj", output=names[1])
    page = look_at(*names, ranks=2)
    assert page("title", "text") == "Andiamo report"
    assert page("#charts", "querySelectorAll('polyline').length") == 4
    for text in (names[1], "local step", f"{solved.quality['planarity']['before']['max']:.3g}"):
        assert text in page("body")

    assert page("#headline").startswith("Not converged")
    assert "Raise --iterations" in page("#advice")
    assert "--method auto" in page("#advice")
    page.choose("run", names[1])
    assert page("#headline") == "Converged, and the design is kept"
    assert page("#advice", "hidden")


def test_the_picture_turns_and_tells_each_face(andiamo, look_at):
    andiamo("planarize", andiamo.generate("roof", 6, "roof.obj"), "-o", "r.h5")
    page = look_at("r.h5", ranks=3)
    for across in (0.4, 0.5, 0.6):
        cell, value = re.fullmatch(
            r"cell (\d+): flatness (.*)", page.probe(2, across, 0.5)
        ).groups()
        assert float(value) == pytest.approx(read("r.h5").fields["flatness"][int(cell)], rel=0.01)
    before = coloured(page.picture(2)).mean()
    page.browser.drag(*page.place("figure canvas"), 0, 120)  # Both panes then look from above.
    assert coloured(page.picture(2)).mean() > 1.2 * before


@pytest.mark.parametrize(
    ("shape", "words", "headline", "advice"),
    [
        ("roof", "planarize --free --weight reference=0.01", "has faults", "Leave out --free"),
        ("roof", "planarize --pins all.txt --iterations 9", "has faults", "more with --flatness"),
        ("roof", "wiremesh --time-limit 1e-9", "Not converged", "more time"),
        ("beam", "simulate --frames 3 --iterations 1 --pins one.txt", "but check", "--time-step"),
    ],
)
def test_the_verdict_repeats_the_warning_and_advises(
    andiamo, look_at, shape, words, headline, advice
):
    mesh = andiamo.generate(shape, 4, "in.vtu")
    np.savetxt("all.txt", range(len(read(mesh).points) - 3), fmt="%d")
    Path("one.txt").write_text("0\n")
    solved = andiamo.solve(*words.split(), mesh, output="r.h5")
    page = look_at("r.h5")
    assert headline in page("#headline")
    assert advice in page("#advice")
    assert solved.faults == solved.stderr.partition("in the result, ")[2].strip()
    for fault in solved.faults.split("; "):
        assert fault.lower() in page("#findings").lower()


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_frames_and_obstacles_are_those_of_the_run(andiamo, ranks):
    solve_scene(andiamo)
    andiamo("report", "run.vtkhdf", "-o", "r.html", ranks=ranks)
    [[bodies, obstacles]] = read_report("r.html")
    steps = read_series("run.vtkhdf")
    assert [shape.time for shape in bodies.shapes] == pytest.approx(0.05 * np.arange(5))
    for step, shape, moved in zip(steps, bodies.shapes, obstacles.shapes[1:], strict=True):
        distances, vertices = KDTree(step.points).query(shape.points)
        assert distances.max() < 1e-4
        assert sorted(vertices) == list(range(len(step.points)))
        speeds = np.linalg.norm(step.fields["velocity"], axis=1)
        np.testing.assert_allclose(shape.fields["velocity"], speeds[vertices], rtol=0.01)
        on_ball = moved.points[obstacles.shapes[0].fields["unbounded"] == 0]
        radii = np.linalg.norm(on_ball - (5 * shape.time - 0.5, 0.25, 0), axis=1)
        np.testing.assert_allclose(radii, 0.2, rtol=0.002)


def test_a_scene_plays(andiamo, look_at):
    solve_scene(andiamo, text=SCENE.replace("- plane", "# plane"))
    page = look_at("run.vtkhdf")
    page.choose("field", "body")
    assert "every frame converged" in page("#findings")
    assert page("#clock") == "time 0.2 of 0.2"
    last = page.picture()
    page.browser.drag(*page.place("#frame", across=0.01))
    first = page.picture()
    assert page("#clock") == "time 0 of 0.2"
    assert middle(coloured(last))[0] > middle(coloured(first))[0] + 0.05  # The sheet has fallen.
    assert middle(grey(last))[1] > middle(grey(first))[1] + 0.1  # The ball has gone right.
    page.choose("obstacles", "hidden")
    assert not grey(page.picture()).any()
    page.choose("field", "velocity")
    assert page(".legend").split() == ["velocity:", "0", f"{9.8 * 0.2:.3g}"]

    page.browser.drag(*page.place("#play"))
    wait_until(lambda: page("#frame", "value") == "2")
    page.browser.drag(*page.place("#play"))
    assert page("#play") == "Play"


def test_a_run_without_a_summary_shows_inside_its_obstacle(andiamo, look_at):
    andiamo.generate("torus", 8, "torus.obj")
    inside = "- {mesh: torus.obj, scale: 1.2}"
    text = re.sub(r"- plane.*\n.*", inside, SCENE).replace("[0, 1, 0]", "[3.6, 0, 0]")
    solve_scene(andiamo, "--frames", 1, text=text)
    with h5py.File("run.vtkhdf", "r+") as file:  # As it is until a run ends.
        file["Andiamo/Summary"][:] = 0
        del file["Andiamo/Summary"].attrs["Checksum"]
    page = look_at("run.vtkhdf")
    assert "2 frames, but no summary" in page("#findings")
    assert page("#obstacles", "value") == "see-through"
    assert coloured(page.picture()).mean() > 0.01


def test_damaged_obstacles_are_named(andiamo):
    solve_scene(andiamo)
    with h5py.File("obstacles-run.vtkhdf", "r+") as file:
        file["VTKHDF/Points"][7] = 7
    words = ["report", "run.vtkhdf", "-o", "r.html"]
    andiamo.refuses(*words, saying=["obstacles-run.vtkhdf", "checksum"], ranks=2)


def test_voronoi_cells_tile_the_domain(andiamo, look_at):
    domain = read(andiamo.generate("octagon", 4, "in.vtu"))
    andiamo("cvt", "in.vtu", "--sites", 40, "-o", "r.h5", ranks=2)
    page = look_at("r.h5", ranks=3)
    [[sites, *tessellations]] = read_report("r.html")
    for shape, cells in zip(sites.shapes, tessellations, strict=True):
        corners = cells.shapes[0].points[cells.triangles]
        assert area_of(corners) == pytest.approx(area_of(domain.points[domain.cells]), rel=1e-3)
        nearest = KDTree(shape.points).query(corners.mean(axis=1))[1]
        np.testing.assert_array_equal(cells.shapes[0].fields["site"], nearest)
    assert re.match(r"site \d+: centroid_distance", page.probe(1, 0.47, 0.5))
    assert coloured(page.picture(2)).mean() > 0.3


def test_an_atlas_shows_its_seams_and_a_checker(andiamo, look_at):
    torus = andiamo.generate("torus", 8, "in.obj")
    solved = andiamo.solve("parameterize", torus, "--distortion", 4.1, "--pack", output="r.h5")
    page = look_at("r.h5", ranks=3)
    [[atlas]] = read_report("r.html")
    surface = atlas.shapes[0].points
    radius = np.sqrt(area_of(surface[atlas.triangles]) / np.pi)
    seams = length_of(surface[atlas.outline]) / 2 / radius
    assert seams == pytest.approx(solved.figures["seam_length"], rel=0.01)
    assert "without overlap" in page("#findings")

    def red(pane):
        return (page.picture(pane) @ (1, -1, -1) > 0.2).sum()

    assert min(red(1), red(2)) > 300
    squares = page.picture(2) @ (-1, 0, 1) > 0.3  # The darker ones.
    assert label(binary_erosion(squares))[1] > 50
    page.browser.drag(*page.place("#seams"))
    assert red(1) == red(2) == 0


@pytest.mark.parametrize("ranks", [1, 3])
def test_decimation_adds_no_seams(andiamo, library, ranks):
    """A tube whose two rims are its texture's, and whose other two sides meet."""
    tube = library.Mesh.generate("sheet", 220)
    u, _, v = np.transpose(tube.points)
    tube.points = np.column_stack([np.cos(2 * np.pi * u), np.sin(2 * np.pi * u), 4 * v])
    tube.set_field("texture_u", u)
    tube.set_field("texture_v", v)
    tube.write("m.h5")
    andiamo("report", "m.h5", "-o", "r.html", ranks=ranks)
    [[atlas]] = read_report("r.html")
    flat = atlas.shapes[1].points
    assert atlas.decimated
    assert area_of(flat[atlas.triangles]) == pytest.approx(1, rel=0.03)
    assert length_of(flat[atlas.outline]) == pytest.approx(4, rel=0.03)


def test_lines_and_points_show(andiamo, library, look_at):
    ring = [(np.cos(turn), np.sin(turn), 0) for turn in np.linspace(0, 2 * np.pi, 25)[:-1]]
    library.Mesh(ring, [(k, (k + 1) % 24) for k in range(24)]).write("lines.h5")
    library.Mesh(ring).write("points.h5")
    for name, pieces in (("lines.h5", 1), ("points.h5", 24)):
        page = look_at(name)
        assert page("#verdict", "hidden")
        assert label(coloured(page.picture()))[1] == pieces


def length_of(ends):
    return np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum()


def area_of(corners):
    a, b, c = np.swapaxes(corners, 0, 1)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


@pytest.mark.parametrize(
    ("shape", "resolution", "ranks"), [("beam", 3, 2), ("beam", 18, 3), ("torus", 160, 1)]
)
def test_the_picture_is_a_surface_of_the_same_area(andiamo, shape, resolution, ranks):
    andiamo("report", andiamo.generate(shape, resolution, "m.h5"), "-o", "r.html", ranks=ranks)
    [[shown]] = read_report("r.html")
    points = shown.shapes[0].points
    expected = {"beam": 34, "torus": 12 * np.pi**2}[shape]
    assert area_of(points[shown.triangles]) == pytest.approx(expected, rel=0.06)
    assert len(points) <= 40000
    assert shown.decimated == (resolution > 3)


def test_decimation_keeps_near_bodies_apart(andiamo, library):
    sheet = library.Mesh.generate("sheet", 150)
    count = len(sheet.points)
    points = np.vstack([sheet.points, sheet.points + np.array([0, 1e-4, 0])])
    layers = library.Mesh(points, np.vstack([sheet.cells, sheet.cells + count]))
    layers.set_field("body", np.repeat([0, 1], count))
    layers.set_field("signed", points[:, 0])
    layers.write("m.h5")
    andiamo("report", "m.h5", "-o", "r.html", ranks=2)
    [[shown]] = read_report("r.html")
    [shape] = shown.shapes
    assert shown.decimated
    assert area_of(shape.points[shown.triangles]) == pytest.approx(2, rel=0.02)
    np.testing.assert_allclose(shape.fields["signed"], shape.points[:, 0], atol=0.015)


def test_a_long_run_is_thinned_and_keeps_its_end(andiamo):
    sheet = andiamo.generate("sheet", 2, "sheet.obj")
    andiamo("simulate", sheet, "--frames", 1000, "--time-step", 0.01, "-o", "r.h5")
    andiamo("report", "r.h5", "-o", "r.html")
    [[frames]] = read_report("r.html")
    assert [shape.time for shape in frames.shapes] == pytest.approx([*np.arange(0, 10, 0.03), 10])
    with h5py.File("r.h5") as file:
        last = file["VTKHDF/Points"][-9:]
    assert KDTree(last).query(frames.shapes[-1].points)[0].max() < 1e-4
    assert Path("r.html").stat().st_size < 600e3


def test_objects_show_themselves_in_a_notebook(andiamo, library, browser):
    mesh = library.Mesh.generate("roof", 4)
    Path("notebook.html").write_text(f"<meta charset=utf-8>{mesh._repr_html_()}")
    browser.open("notebook.html")
    wait_until(lambda: coloured(imread(io.BytesIO(browser.screenshot()))[..., :3]).mean() > 0.03)

    problem = library.planarize(mesh)
    library.show(problem).write("view.html")
    assert Page(browser, "view.html")("#headline") == "Not solved yet"
    problem.solve(max_iterations=2)
    with warnings.catch_warnings(action="ignore"):
        library.show(problem, "planarity").write("view.html")
    page = Page(browser, "view.html")
    assert page(".legend").startswith("planarity")
    assert "Raise max_iterations" in page("#advice")
    with pytest.raises(ValueError, match=r"field must be one of .*flatness.*, not 'flat'"):
        library.show(problem, "flat")
    problem.close()
    assert problem._repr_html_() is None


def test_a_simulation_plays_in_a_notebook(andiamo, library, browser):
    problem = library.simulate(library.Mesh.generate("sheet", 3), ground=-1)
    frames = list(problem.frames(3, path="run.vtkhdf"))
    written = Path("run.vtkhdf").read_bytes()
    for thing in (problem, library.Series("run.vtkhdf"), "run.vtkhdf"):
        library.show(thing).write("view.html")
        [[bodies, obstacles]] = read_report("view.html")
        assert (len(bodies.shapes), obstacles.role) == (4, "obstacles")
    library.show(problem).write("view.html")
    assert "Computed 3 frames" in Page(browser, "view.html")("#findings")
    assert Path("run.vtkhdf").read_bytes() == written
    with pytest.raises(ValueError, match="a path"):
        library.show(frames)
