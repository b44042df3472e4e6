"""Uses every public name and keyword of version 0.1.0, in an empty working folder."""

from pathlib import Path

import numpy as np

import andiamo
from andiamo import Constraint, Force, Mesh, Problem, Selection


def meshes():
    square = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
    with Mesh(points=square, cells=[[0, 1, 2, 3]], tetrahedra=False, comm=None) as mesh:
        mesh.set_field(name="height", values=[1, 2, 3, 4])
        assert mesh.fields["height"].tolist() == [1, 2, 3, 4]
        mesh.write(path="square.ply", ascii=True)
        assert mesh.subdivide(times=1).points.shape == (9, 3)
    mesh = Mesh.read(path="square.ply", comm=None)
    assert mesh.all_points().tolist() == square
    assert mesh.cells.tolist() == [[0, 1, 2, 3]]
    mesh.close()
    try:
        Mesh.generate(shape="no such shape", resolution=1, comm=None)
    except andiamo.BadInputError as error:
        assert isinstance(error, andiamo.Error) and isinstance(error, ValueError)
    else:
        raise AssertionError("an unknown shape was made")


def solving(roof):
    seen = []
    problem = andiamo.wiremesh(
        mesh=roof,
        reference=roof,
        edge_length=5,
        angle_range=(70, 110),
        edge_weight=50,
        angle_weight=20,
        reference_weight=2,
        hard_edge=False,
        hard_angle=False,
        hard_reference=False,
    )
    report = problem.solve(
        method="anderson",
        safeguard="previous",
        global_step="direct",
        window=3,
        mixing=1,
        max_iterations=4,
        tolerance=0,
        target_energy=0,
        hard_tolerance=1e-5,
        keep_history=True,
        checkpoint={"path": "wires.h5", "every": 2},
        on_progress=seen.append,
    )
    last = seen[-1]
    assert isinstance(report, andiamo.Report) and isinstance(last, andiamo.Progress)
    assert (report.stop_reason, report.iterations, report.frames) == ("iterations", 4, 0)
    assert report.energy < report.initial_energy and report.infeasibility == 0
    assert report.solve_seconds >= report.local_seconds + report.global_seconds > 0
    assert report.setup_seconds > 0 and last.seconds > 0 and last.rejected <= 4
    assert (last.frame, last.iteration, last.evaluations) == (0, 4, report.evaluations)
    assert (last.energy, last.residual) == (report.energy, report.residual)

    measure = problem.quality()["edge_violation"]
    assert isinstance(measure, andiamo.Measure) and measure.unit == 5
    assert measure.after.mean < measure.before.mean <= measure.before.max
    assert "edge_violation" in problem.result().fields
    problem.write(path="wires.vtkhdf", ascii=False)
    andiamo.write_report(results=["wires.vtkhdf"], path="report.html", comm=None)
    assert Path("report.html").stat().st_size > 0
    with Problem.resume(path="wires.h5", comm=None) as resumed:
        assert resumed.solve(max_iterations=6).energy < report.energy


def fixed_problems(roof):
    flat = andiamo.planarize(
        mesh=roof,
        reference=roof,
        planar_weight=500,
        reference_weight=5,
        fair_weight=2,
        relative_fair_weight=3,
        hard_planar=False,
        hard_reference=False,
    )
    flat.solve(max_iterations=20)
    assert flat.quality()["planarity"].after.max < flat.quality()["planarity"].before.max

    bar = Mesh.generate("bar", 1)
    ends = [[0, 0, 0], [7, 1, 0]]
    bent = andiamo.deform(
        mesh=bar, handles=[0, 17], targets=ends, initial=bar, rigid_weight=2, spatial=False
    )
    bent.move_handles(vertices=[17], targets=[[7, 2, 0]])
    bent.step()
    assert np.allclose(bent.result().points[17], [7, 2, 0])

    chart = andiamo.parameterize(mesh=bar, initial=bar)
    assert np.isclose(chart.solve().energy, 4)
    assert {"texture_u", "texture_v"} <= chart.result().fields.keys()

    bar.set_field("ink", np.ones(18))
    sites = andiamo.cvt(domain=bar, site_count=1, seed=2, density="ink")
    sites.solve()
    assert np.allclose(sites.result().points, [[4, 0.5, 0]])
    assert "site" in andiamo.cvt(bar, initial=sites.result()).voronoi_cells().fields


def simulation():
    sheet = Mesh.generate("sheet", 2)
    cloth = andiamo.simulate(
        mesh=sheet,
        time_step=0.1,
        stiffness=100,
        density=2,
        vertex_mass=0.1,
        damping=0.9,
        gravity=[0, -1, 0],
        initial=sheet,
        velocity=[0, 0, 0],
        volume_weight=0,
        bending_weight=0.001,
        shear_weight=1,
        hard_volume=False,
        hard_stretch=False,
        pins=[0],
        keyframes=[(2, 0.2, [-0.5, 0.1, -0.5])],
        pin_boxes=[[0.4, -1, -1, 1, 1, 1]],
        pin_weight=0,
        ground=-1,
        spheres=[[0, -0.5, 0, 0.2]],
        obstacle=Mesh.generate("torus", 3),
        contact_weight=50,
        friction=0.2,
    )
    report = cloth.solve(frames={"count": 2, "seconds": 1000, "path": "f%d.obj", "every": 2})
    assert report.frames == 2
    assert np.allclose(Mesh.read("f2.obj").points[2], [-0.5, 0.1, -0.5])


def own_problem(roof):
    def onto_floor(vertices, points):
        return points * [1, 1, 0]

    constraints = [
        Constraint(type="closeness", select=Selection(boundary=True), hard=True),
        Constraint("closeness", Selection(vertices=[6]), points=[[-15, -5, 9]], name="lifted"),
        Constraint("edge_strain", range=(0.9, 1.1), length=5, weight=2),
        Constraint("edge_strain", length=0),  # In this version 0 stands for the rest length.
        Constraint("laplacian", Selection(box=[-9, -9, -9, 9, 9, 9]), relative=True),
        Constraint("plane", Selection(cells=[1, 2], each="cell"), length=0, relative=False),
        Constraint("line", Selection(sets=[[6, 7, 8]])),
        Constraint("reference"),
        Constraint("projection", Selection(each="vertex"), projection=onto_floor),
    ]
    forces = [Force(force=[0, 0, -0.01], select=None, by_size=True)]
    problem = andiamo.custom(
        mesh=roof, constraints=constraints, forces=forces, reference=roof, initial=roof
    )
    assert np.isclose(problem.solve(max_iterations=0).energy, 228.6951778)
    assert "lifted" in problem.quality()
    moving = andiamo.custom(roof, constraints[:3], dynamics={"time_step": 0.01})
    assert moving.step().frames == 1


def accelerator():
    accelerate, x = andiamo.Accelerator(size=2, window=2, comm=None), np.zeros(2)
    for _ in range(8):
        x = accelerate(x=x, mapped=[0.9, 0.5] * (x - 1) + 1, energy=None)
    assert np.allclose(x, 1) and accelerate.residual < 1e-6


assert len(andiamo.__version__.split(".")) == 3
meshes()
for check in solving, fixed_problems, own_problem:
    check(Mesh.generate("roof", 4))
simulation()
accelerator()
