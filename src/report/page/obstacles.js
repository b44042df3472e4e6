// The layers of a run's obstacles. The drawing's first shape has their fields, and if they move, the
// others are the frames.

const OBSTACLE_COLOUR = [200, 205, 212], PLANE_COLOUR = [234, 238, 243];
const PLANE_SQUARES = 9; // From the middle of a plane to where it has faded.

const pointOf = (points, vertex) => [...points.subarray(3 * vertex, 3 * vertex + 3)];
const normalOf = ([a, b, c]) => unit(cross(sum(b, scaled(a, -1)), sum(c, scaled(a, -1))));

// A square of the plane through a triangle, beside the bounds.
function planeLayer(triangle, { centre, size }) {
  const normal = normalOf(triangle), [u, v] = tangents(normal);
  const middle = sum(centre, scaled(normal, dot(normal, triangle[0]) - dot(normal, centre)));
  const corners = [[-1, -1], [1, -1], [1, 1], [-1, 1]], reach = 0.8 * size;
  return {
    points: corners.flatMap(([s, t]) => sum(middle, scaled(u, reach * s), scaled(v, reach * t))),
    triangles: Int32Array.of(0, 1, 2, 0, 2, 3), lines: NONE, paint: plainPaint(PLANE_COLOUR),
    checker: { places: Float64Array.from(corners.flatMap(at => scaled([...at, 0], PLANE_SQUARES))), contrast: 0.55 },
    isObstacle: true, isPlane: true, normal,
  };
}

class Obstacles {
  constructor({ triangles, shapes }) {
    const [owners, unbounded] = ["obstacle", "unbounded"].map(name => shapes[0].fields.get(name)?.values ?? []);
    const parts = new Map(); // The corners of each obstacle's triangles.
    for (let at = 0; at < triangles.length; at += 3) {
      const owner = owners[triangles[at]];
      if (!parts.has(owner)) parts.set(owner, []);
      parts.get(owner).push(...triangles.subarray(at, at + 3));
    }
    this.shapes = shapes;
    this.planes = [...parts.values()].filter(corners => unbounded[corners[0]]);
    this.surfaces = [...parts.values()].filter(corners => !unbounded[corners[0]]);
    this.triangles = Int32Array.from(this.surfaces.flat());
  }

  firstNormal() {
    return this.planes[0] && normalOf(this.planes[0].map(vertex => pointOf(this.shapes[0].points, vertex)));
  }

  // Of those that fit in a view of the bodies without making them small.
  pointsNear(bodies) {
    const { size, centre, sides } = boundsOf(bodies), { points } = this.shapes[0];
    const box = [-0.5, 0.5].flatMap(side => sum(centre, scaled(sides, side)));
    return this.surfaces.map(corners => [...new Set(corners)].flatMap(vertex => pointOf(points, vertex)))
      .filter(own => boundsOf([own, box]).size < 2.5 * size);
  }

  layers(frame, bounds) {
    const { points } = this.shapes[frame + 1] ?? this.shapes[0];
    return [
      { points, triangles: this.triangles, lines: NONE, paint: plainPaint(OBSTACLE_COLOUR), isSmooth: true, isObstacle: true },
      ...this.planes.map(corners => planeLayer(corners.map(vertex => pointOf(points, vertex)), bounds)),
    ];
  }
}
