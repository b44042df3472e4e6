# Two sheets fall on a ball and on the ground.
bodies:
  - mesh: sheet.obj
    material: {young: 1.0e+5, poisson: 0.3, density: 200, thickness: 0.001}
    scale: 0.5
    translate: [0, 0.21, 0]
  - mesh: sheet.obj
    material: {young: 1.0e+5, poisson: 0.3, density: 200, thickness: 0.001}
    scale: 0.35
    rotate: [0, 1, 0, 40]
    translate: [0, 0.23, 0]
obstacles:
  - plane: [0, 0, 0, 0, 1, 0]
  - sphere: [0, 0.1, 0, 0.1]
contact: {gap: 0.001, friction: 0.5}
dynamics: {frames: 30, time_step: 0.02}
output: {result: layers.vtkhdf}
