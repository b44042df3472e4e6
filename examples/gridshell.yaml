# A bending-active gridshell: straight laths of fixed length bow up as a ring draws their ends in.
mesh: laths.obj
initial: bowed.obj
constraints: # The hard terms start stiff, so that the laths do not spring flat and bow the other way.
  - {type: rod_bending}
  - {type: edge_strain, weight: 30, hard: true}
  - {type: on_curve, curve: ring.obj, select: boundary, weight: 30, hard: true}
output: {result: gridshell.vtkhdf}
