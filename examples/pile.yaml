# Soft beams fall across each other.
bodies:
  - mesh: beam.node
    material: {young: 3.0e+4, poisson: 0.4, density: 1000}
    scale: 0.03
    rotate: [0, 1, 0, 0]
    translate: [-0.12, 0.01, 0.0]
  - mesh: beam.node
    material: {young: 3.0e+4, poisson: 0.4, density: 1000}
    scale: 0.03
    rotate: [0, 1, 0, 65]
    translate: [-0.05, 0.06, 0.11]
  - mesh: beam.node
    material: {young: 3.0e+4, poisson: 0.4, density: 1000}
    scale: 0.03
    rotate: [0, 1, 0, 130]
    translate: [0.08, 0.11, 0.09]
  - mesh: beam.node
    material: {young: 3.0e+4, poisson: 0.4, density: 1000}
    scale: 0.03
    rotate: [0, 1, 0, 195]
    translate: [0.12, 0.16, -0.03]
  - mesh: beam.node
    material: {young: 3.0e+4, poisson: 0.4, density: 1000}
    scale: 0.03
    rotate: [0, 1, 0, 260]
    translate: [0.02, 0.21, -0.12]
obstacles:
  - plane: [0, 0, 0, 0, 1, 0]
contact: {gap: 0.001, friction: 0.5}
dynamics: {frames: 30, time_step: 0.02}
output: {result: pile.vtkhdf}
