# The form of a shell: a net that hangs upward from its corners.
mesh: sheet.obj
selections:
  corners: {vertices: [0, 20, 420, 440]}
constraints:
  - {type: edge_strain, range: [0, 1.1], weight: 2}
  - {type: laplacian, relative: true, weight: 10}
  - {type: closeness, select: corners, hard: true}
forces:
  - gravity: [0, 1, 0]
output: {result: shell.vtkhdf}
