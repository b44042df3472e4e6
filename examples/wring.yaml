# A sheet is wrung by its two ends, a turn and a half in all.
bodies:
  - mesh: sheet.obj
    material: {young: 1.0e+5, poisson: 0.3, density: 200, thickness: 0.001}
    scale: 0.5
    pins:
      - {select: {box: [-1, -1, -1, -0.2499, 1, 1]}, motion: {spin: [1, 0, 0, 135]}}
      - {select: {box: [0.2499, -1, -1, 1, 1, 1]}, motion: {spin: [1, 0, 0, -135]}}
contact: {gap: 0.001, friction: 0.1}
dynamics: {frames: 60, time_step: 0.0333333, gravity: [0, 0, 0]}
output: {result: wring.vtkhdf}
