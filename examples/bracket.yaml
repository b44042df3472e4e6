# A steel cantilever, 80 by 10 by 10 mm, at rest under its weight and 100 N on its tip.
bodies:
  - mesh: beam.node
    material: {young: 2.0e+11, poisson: 0.3, density: 7850}
    scale: 0.01
    pins: [{name: clamp, select: {box: [-1, -1, -1, 0, 1, 1]}}]
forces:
  - acceleration: [0, -9.8, 0]
  - {force: [0, -4, 0], select: {box: [0.0799, -1, -1, 1, 1, 1]}}  # On each of 25 vertices.
output: {result: bracket.vtkhdf}
