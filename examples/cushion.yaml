# A foil of even tension in a square frame, inflated. A sheet of any size gives the same shape.
mesh: sheet.obj
units: relative
constraints:
  - {type: soap_film}
  - {type: closeness, select: boundary, hard: true}
forces:
  - pressure: 4
output: {result: cushion.vtkhdf}
