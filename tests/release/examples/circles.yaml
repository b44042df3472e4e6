# A roof whose panes each have their corners on a circle, with its rim in place.
mesh: roof.obj
constraints:
  - {type: circle, select: faces, weight: 50}
  - {type: reference, weight: 1}
  - {type: fairness, relative: true, weight: 5}
  - {type: closeness, select: boundary, weight: 10}
output: {result: circles.vtkhdf}
