# Every key of a simulation.
mesh: sheet.obj
index_base: 1
constraints:
  - {type: triangle_strain, range: [0.98, 1.02], weight: 50}
dynamics:
  frames: 4
  time_step: 0.02
  stiffness: 20
  density: 2
  vertex_mass: 0.01
  damping: 0.95
  gravity: [0.5, -9, 0]
  velocity: [0, -0.2, 0.1]
  pins: pins.txt
  pin_boxes: [[0.4, -1, -1, 1, 1, -0.4]]
  pin_keyframes: keyframes.txt
  pin_weight: 1000
  ground: -0.5
  spheres: [[0, -0.2, 0, 0.19]]
  obstacle: ring.obj
  friction: 0.3
  weights: {bending: 0.001, shear: 1, contact: 50}
  hard: []
solver: {frame_time: 1000}
output: {result: cloth.vtkhdf, frame_every: 2}
