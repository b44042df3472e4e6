"""What native results remember, and their page in headless Chromium."""

import json
import re
import shutil
from pathlib import Path
from urllib.parse import unquote

import h5py
import numpy as np
import pytest

from readers import read
from runner import run

# Runs after the page's own script: it drags the mesh, and writes down what it sees.
PROBE = """<script>
addEventListener("error", event => document.title = event.message);
addEventListener("load", () => {
  const pixels = () => [...document.querySelectorAll("canvas")].map(canvas =>
    canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data
      .reduce((sum, value, k) => sum + (k % 4 == 3 && value > 0) * (1 + k % 97 / 1e4), 0));
  const facts = { pixels: pixels(), curves: document.querySelectorAll("polyline").length,
                  text: document.body.innerText, title: document.title };
  requestAnimationFrame = draw => draw();
  document.querySelector("canvas").onpointermove({ buttons: 1, movementX: 90, movementY: 50 });
  document.body.textContent = encodeURIComponent(JSON.stringify({ ...facts, turned: pixels() }));
});
</script>"""


def look_at(path):
    page = Path(path).read_text()
    assert not re.search(r"\b(src|href)=|url\(|@import", page)
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    Path("probed.html").write_text(page + PROBE)
    browser = [
        "chromium",
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--user-data-dir=profile",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    dom = run(*browser, "--dump-dom", Path("probed.html").resolve().as_uri(), HOME=Path.cwd())
    facts = json.loads(unquote(re.search(r"<body>(.*)</body>", dom, re.S)[1]))
    assert facts["title"] == "Andiamo report"
    assert min(facts["pixels"]) > 1000
    assert facts["turned"] != facts["pixels"]
    return facts


def runs_in(path):
    return [
        json.loads(text)
        for text in re.findall(r'class="run">(.*?)</script>', Path(path).read_text())
    ]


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


def test_runs_are_overlaid_and_names_stay_text(andiamo):
    names = ["plain.h5", '<img onerror="document.title=1"><!--<script>é.h5']
    andiamo.generate("roof", 8, "roof.obj")
    for name, method in zip(names, ("plain", "auto"), strict=True):
        solved = andiamo.solve("planarize", "roof.obj", "--method", method, output=name)
    andiamo("report", *names, "-o", "r.html", ranks=2)
    facts = look_at("r.html")
    assert facts["curves"] == 4
    for text in (names[1], "local step", f"{solved.quality['planarity']['before']['max']:.3g}"):
        assert text in facts["text"]


@pytest.mark.parametrize(
    ("command", "shape", "options"),
    [
        ("simulate", "beam", ["--frames", 3]),
        ("parameterize", "roof", []),
        ("cvt", "octagon", ["--sites", 40]),
    ],
)
def test_each_kind_of_result_shows(andiamo, command, shape, options):
    andiamo(command, andiamo.generate(shape, 4, "in.vtu"), *options, "-o", "r.vtkhdf", ranks=2)
    andiamo("report", "r.vtkhdf", "-o", "r.html")
    facts = look_at("r.html")
    assert facts["curves"] == 2
    assert command in facts["text"]


@pytest.mark.parametrize(
    ("shape", "resolution", "ranks"), [("beam", 3, 2), ("beam", 18, 3), ("torus", 160, 1)]
)
def test_the_picture_is_a_surface_of_the_same_area(andiamo, shape, resolution, ranks):
    andiamo("report", andiamo.generate(shape, resolution, "m.h5"), "-o", "r.html", ranks=ranks)
    [shown] = runs_in("r.html")
    packed = shown["after"]["points"]
    points = np.reshape(packed["counts"], (-1, 3)) * packed["step"]
    a, b, c = points[np.reshape(shown["triangles"], (-1, 3)).T]
    area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    assert area == pytest.approx({"beam": 34, "torus": 12 * np.pi**2}[shape], rel=0.06)
    assert len(points) <= 40000
    assert shown["decimated"] == (resolution > 3)
