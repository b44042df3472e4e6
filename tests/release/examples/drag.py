"""Drags one end of a beam around, as an editor would: the set-up is done once."""

import numpy as np

import andiamo

beam = andiamo.Mesh.generate("beam", 4)
points = beam.all_points()
fixed, dragged = (
    np.flatnonzero(points[:, 0] == end) for end in (points[:, 0].min(), points[:, 0].max())
)
handles = np.concatenate([fixed, dragged])
problem = andiamo.deform(beam, handles, points[handles])

for angle in np.radians([30, 60, 90]):
    turn = np.array(
        [[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]]
    )
    centre = points.mean(axis=0)
    problem.move_handles(dragged, (points[dragged] - centre) @ turn + centre)
    report = problem.solve()
    print(f"{report.iterations} iterations to the energy {report.energy:.6g}")

problem.write("drag.vtkhdf")
