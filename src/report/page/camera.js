// An orthographic camera that turns about a vertical axis.

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const scaled = (a, factor) => a.map(x => x * factor);
const sum = (...vectors) => [0, 1, 2].map(k => vectors.reduce((total, each) => total + each[k], 0));
const unit = a => scaled(a, 1 / (Math.hypot(...a) || 1));
const AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

// Two unit vectors that make a right-handed frame with the normal as its second axis.
function tangents(normal) {
  const axis = Math.abs(normal[0]) < 0.9 ? AXES[0] : AXES[2];
  const first = unit(sum(axis, scaled(normal, -dot(axis, normal))));
  return [first, cross(first, normal)];
}

// The box around some arrays of points, with its sides along the axes.
function boundsOf(arrays, axes = AXES) {
  const ranges = axes.map(([a, b, c]) => {
    let low = Infinity, high = -Infinity;
    for (const points of arrays) {
      for (let at = 0; at < points.length; at += 3) {
        const place = a * points[at] + b * points[at + 1] + c * points[at + 2];
        if (place < low) low = place;
        if (place > high) high = place;
      }
    }
    return low <= high ? [low, high] : [0, 0];
  });
  const sides = ranges.map(([low, high]) => high - low);
  const centre = sum(...ranges.map(([low, high], k) => scaled(axes[k], (low + high) / 2)));
  return { centre, sides, size: Math.hypot(...sides) || 1 };
}

// To pixels, with y down and z toward the eye.
class Projection {
  constructor(axes, centre, scale, width, height) {
    Object.assign(this, { axes, centre, scale, width, height });
  }

  apply(points) {
    const { axes: [right, up, toward], centre, scale, width, height } = this;
    const screen = new Float32Array(points.length);
    for (let at = 0; at < points.length; at += 3) {
      const x = points[at] - centre[0], y = points[at + 1] - centre[1], z = points[at + 2] - centre[2];
      screen[at] = width / 2 + scale * (x * right[0] + y * right[1] + z * right[2]);
      screen[at + 1] = height / 2 - scale * (x * up[0] + y * up[1] + z * up[2]);
      screen[at + 2] = scale * (x * toward[0] + y * toward[1] + z * toward[2]);
    }
    return screen;
  }

  invert(x, y, z) {
    const lengths = [x - this.width / 2, this.height / 2 - y, z];
    return sum(this.centre, ...this.axes.map((axis, k) => scaled(axis, lengths[k] / this.scale)));
  }
}

class Camera {
  // It sees all the arrays of points. A flat shape faces the eye. Unless `up` is given, a shallow one lies level.
  constructor(arrays, up, mayBeFlat = true) {
    const { sides, size } = boundsOf(arrays);
    this.isFlat = mayBeFlat && sides[2] < 1e-4 * size;
    this.up = this.isFlat ? AXES[1] : up ?? AXES[2 * sides[2] < Math.min(sides[0], sides[1]) ? 2 : 1];
    this.reset();
    this.bounds = boundsOf(arrays, this.axes());
  }

  reset() {
    Object.assign(this, { zoom: 1, shift: [0, 0, 0] }, this.isFlat ? { yaw: 0, pitch: 0 } : { yaw: 0.55, pitch: 0.5 });
  }

  // To the right, up, and toward the eye.
  axes(yaw = this.yaw, pitch = this.pitch) {
    const [side, front] = tangents(this.up);
    const level = sum(scaled(side, Math.sin(yaw)), scaled(front, Math.cos(yaw)));
    const toward = sum(scaled(level, Math.cos(pitch)), scaled(this.up, Math.sin(pitch)));
    const right = cross(this.up, level);
    return [right, cross(toward, right), toward];
  }

  // While it follows something, `focus` has that thing's centre, and a zoom that suits it.
  projection(width, height) {
    const { sides, size } = this.bounds, { centre, zoom = 1 } = this.focus ?? this.bounds;
    const fit = Math.min(width / Math.max(sides[0], size / 20), height / Math.max(sides[1], size / 20));
    return new Projection(this.axes(), sum(centre, this.shift), 0.87 * fit * zoom * this.zoom, width, height);
  }

  turn(dx, dy) {
    this.yaw -= dx / 150;
    this.pitch += dy / 150;
  }

  move(dx, dy, width, height) {
    const { axes: [right, up], scale } = this.projection(width, height);
    this.shift = sum(this.shift, scaled(right, -dx / scale), scaled(up, dy / scale));
  }

  // What lies under the pixel stays there.
  zoomAt(factor, x, y, width, height) {
    const zoom = Math.min(Math.max(this.zoom * factor, 0.1), 200), change = zoom / this.zoom;
    this.zoom = zoom;
    this.move((1 - change) * (x - width / 2), (1 - change) * (y - height / 2), width, height);
  }
}
