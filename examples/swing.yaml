# A rubber beam, a sheet in the wind and a cable, in SI units.
bodies:
  - mesh: beam.node
    material: {young: 2.0e+6, poisson: 0.45, density: 1100, damping: 0.002}
    scale: 0.05
    translate: [0, 0, 0.6]
    pins: [{name: wall, select: {box: [-1, -1, -1, 0, 1, 1]}}]
  - mesh: sheet.obj
    material: {young: 1.0e+5, poisson: 0.3, density: 200, thickness: 0.001}
    scale: 0.5
    pins:
      - name: pole
        select: {box: [-1, -1, -1, -0.249, 1, 1]}
        motion: {spin: [0, 1, 0, 20], centre: [-0.25, 0, 0]}
  - mesh: cable.obj
    material: {young: 1.0e+7, density: 1200, radius: 0.003}
    translate: [0, 0, -0.6]
    pins: [{name: hook, select: {box: [-1, -1, -1, 0, 1, 1]}}]
dynamics: {frames: 30, time_step: 0.01, integrator: bdf2, air_density: 1.2, wind: [2, 0, 0]}
output: {result: swing.vtkhdf, totals: swing.csv}
