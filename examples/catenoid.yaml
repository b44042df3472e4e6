# A soap film between two rings.
mesh: tube.obj
constraints:
  - {type: soap_film}
  - {type: closeness, select: boundary, hard: true}
output: {result: catenoid.vtkhdf}
