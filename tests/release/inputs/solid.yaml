# The types that tetrahedra take.
mesh: beam.node
constraints:
  - {type: tetrahedron_strain, range: [0.99, 1.01], weight: 50}
  - {type: volume, range: [1.1, 1.2], weight: 20}
  - {type: closeness, select: {box: [-1, -1, -1, 0, 2, 2]}, hard: true}
forces:
  - gravity: [0, -0.002, 0]
output: {result: solid.vtu}
