# A cable net by force densities: two high corners, two low ones, and a strong cable along each side.
mesh: net.obj
constraints:
  - {type: edge_strain, length: 0}
  - {type: edge_strain, length: 0, weight: 15, select: {box: [0, 0, 0, 20, 0, 0]}}
  - {type: edge_strain, length: 0, weight: 15, select: {box: [0, 0, 20, 20, 0, 20]}}
  - {type: edge_strain, length: 0, weight: 15, select: {box: [0, 0, 0, 0, 0, 20]}}
  - {type: edge_strain, length: 0, weight: 15, select: {box: [20, 0, 0, 20, 0, 20]}}
  - type: closeness
    hard: true
    select: {vertices: [0, 20, 420, 440]}
    points: [[0, 9, 0], [20, 0, 0], [0, 0, 20], [20, 9, 20]]
output: {result: cables.vtkhdf}
