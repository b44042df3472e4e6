# Every selection, every key of a constraint, and every type that a surface takes.
mesh: roof.obj
initial: roof.obj
reference: fine-roof.ply
subdivide: 0
index_base: 0
selections:
  left: {box: [-30, -30, -30, -10, 30, 30]}
  listed: {vertices: [6, 7, 8]}
  filed: {vertices: pins.txt}
  panes: {cells: [9, 10]}
  row: {sets: [[5, 6, 7, 8, 9], [10, 11, 12, 13, 14]]}
constraints:
  - {type: closeness, select: boundary, weight: 2}
  - {type: closeness, select: filed, hard: true}
  - {type: closeness, select: {vertices: [44]}, points: [[21, 8, 2]], name: corner}
  - {type: closeness, handles: roof-handles.txt, weight: 0.5}
  - {type: reference, select: vertices}
  - {type: edge_strain, select: edges, range: [0.9, 1.1], length: 5}
  - {type: triangle_strain, select: all, range: [1.05, 1.2], weight: 0.1}
  - {type: area, select: panes, range: [0.5, 0.9]}
  - {type: bending, range: [0, 0.5], weight: 0.1}
  - {type: angle, select: left, range: [80, 100], weight: 0.2}
  - {type: laplacian, select: listed, relative: false, weight: 0.1}
  - {type: fairness, relative: true}
  - {type: arap, weight: 0.1}
  - {type: line, select: row, weight: 0.1}
  - {type: plane, select: faces, hard: false, weight: 3}
  - {type: circle, select: left, each: cell}
  - {type: sphere, select: left, each: whole, weight: 0.1}
  - {type: similarity, select: cells, points: [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], weight: 0.1}
  - {type: rigid, select: left, each: edge}
  - {type: rectangle, select: panes, each: auto}
  - {type: parallelogram, weight: 0.3}
forces:
  - {force: [0, 0, -0.5], select: listed}
  - gravity: [0, 0, -0.01]
solver:
  method: anderson
  safeguard: previous
  window: 3
  mixing: 1
  global: direct
  partitioner: metis
  iterations: 4
  tolerance: 0
  hard_tolerance: 1e-5
  target_energy: -1000
  time_limit: 1000
output:
  result: surface.ply
  history: surface.csv
  summary: summary.json
  checkpoint: surface.h5
  checkpoint_every: 2
  ascii: true
