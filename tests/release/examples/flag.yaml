# A flag in a steady wind. Its cloth gives by 2% before it resists.
mesh: sheet.obj
constraints:
  - {type: triangle_strain, range: [0.98, 1.02], weight: 500}
  - {type: bending, weight: 0.0001}
  - {type: closeness, select: {box: [-1, -1, -1, -0.499, 1, 1]}, hard: true}
forces:
  - gravity: [6, 2, 0]
dynamics: {frames: 20, gravity: [0, 0, -9.8], damping: 0.98}
solver: {iterations: 50}
output: {result: flag.vtkhdf}
