// Draws a mesh into a canvas with a depth buffer of its own: WebGL is often missing on the remote
// desktops of a cluster.

const RAMP = [[52, 94, 168], [116, 186, 214], [244, 240, 184], [245, 150, 76], [186, 28, 44]];

const PALETTE = Array.from({ length: 256 }, (_, shade) => {
  const place = shade / 256 * (RAMP.length - 1), stop = Math.floor(place);
  return RAMP[stop].map((from, k) => from + (RAMP[stop + 1][k] - from) * (place - stop));
});

function bounds(points) {
  const low = [Infinity, Infinity, Infinity], high = low.map(x => -x);
  points.forEach((x, k) => {
    low[k % 3] = Math.min(low[k % 3], x);
    high[k % 3] = Math.max(high[k % 3], x);
  });
  const sides = high.map((x, k) => x - low[k]);
  return { centre: low.map((x, k) => x + sides[k] / 2), sides, size: Math.hypot(...sides) || 1 };
}

// To pixels, with z toward the eye. `up` is the axis that stays vertical.
function project(points, { yaw, pitch, zoom, up }, width, height) {
  const { centre, size } = bounds(points), scale = 1.1 * zoom * height / size;
  const screen = new Float32Array(points.length);
  for (let at = 0; at < points.length; at += 3) {
    const [x, y, z] = [2, 0, 1].map(k => points[at + (up + k) % 3] - centre[(up + k) % 3]);
    const ahead = z * Math.cos(yaw) - x * Math.sin(yaw);
    screen[at] = width / 2 + scale * (x * Math.cos(yaw) + z * Math.sin(yaw));
    screen[at + 1] = height / 2 - scale * (y * Math.cos(pitch) - ahead * Math.sin(pitch));
    screen[at + 2] = scale * (y * Math.sin(pitch) + ahead * Math.cos(pitch));
  }
  return screen;
}

class Picture {
  constructor(width, height, screen, shades) {
    Object.assign(this, { width, height, screen, shades, image: new ImageData(width, height) });
    this.depths = new Float32Array(width * height).fill(-Infinity);
  }

  point(vertex) {
    return this.screen.subarray(3 * vertex, 3 * vertex + 3);
  }

  plot(x, y, depth, colour, light) {
    const at = y * this.width + x;
    if (x < 0 || y < 0 || x >= this.width || y >= this.height || depth <= this.depths[at]) return;
    this.depths[at] = depth;
    for (let k = 0; k < 3; k++) this.image.data[4 * at + k] = colour[k] * light;
    this.image.data[4 * at + 3] = 255;
  }

  triangle(i, j, k) {
    const a = this.point(i), b = this.point(j), c = this.point(k), shades = this.shades;
    const ux = b[0] - a[0], uy = b[1] - a[1], uz = b[2] - a[2];
    const vx = c[0] - a[0], vy = c[1] - a[1], vz = c[2] - a[2];
    const area = ux * vy - uy * vx;
    const light = 0.45 + 0.55 * Math.abs(area) / Math.hypot(uy * vz - uz * vy, uz * vx - ux * vz, area);
    const first = axis => Math.max(0, Math.ceil(Math.min(a[axis], b[axis], c[axis])));
    const xEnd = Math.min(this.width, Math.max(a[0], b[0], c[0]));
    const yEnd = Math.min(this.height, Math.max(a[1], b[1], c[1]));
    for (let y = first(1); y <= yEnd; y++) {
      for (let x = first(0); x <= xEnd; x++) {
        const s = ((x - a[0]) * vy - (y - a[1]) * vx) / area;
        const t = ((y - a[1]) * ux - (x - a[0]) * uy) / area;
        if (!(s >= 0 && t >= 0 && s + t <= 1 + 1e-9)) continue;
        const shade = Math.round((1 - s - t) * shades[i] + s * shades[j] + t * shades[k]);
        this.plot(x, y, a[2] + s * uz + t * vz, PALETTE[shade], light);
      }
    }
  }

  // Calls `plot` with each pixel from one vertex to another, and its share of the way.
  trace(i, j, plot) {
    const a = this.point(i), b = this.point(j), lift = 3;
    const steps = Math.min(Math.ceil(Math.hypot(b[0] - a[0], b[1] - a[1])), 4 * this.width) || 1;
    for (let step = 0; step < steps; step++) {
      const along = axis => a[axis] + (b[axis] - a[axis]) * step / steps;
      plot(Math.round(along(0)), Math.round(along(1)), along(2) + lift, step / steps);
    }
  }

  edge(i, j) {
    this.trace(i, j, (x, y, z) => this.plot(x, y, z, [40, 48, 60], 1));
  }

  line(i, j) {
    const shade = share => Math.round((1 - share) * this.shades[i] + share * this.shades[j]);
    this.trace(i, j, (x, y, z, share) => this.disc(x, y, z + 1, 1, shade(share), 0.85));
  }

  dot(vertex, radius) {
    this.disc(...Array.from(this.point(vertex), Math.round), radius, this.shades[vertex], 1);
  }

  disc(x, y, z, radius, shade, light) {
    for (let dy = -radius; dy <= radius; dy++)
      for (let dx = -radius; dx <= radius; dx++)
        if (Math.hypot(dx, dy) <= radius + 0.3) this.plot(x + dx, y + dy, z, PALETTE[shade], light);
  }
}

// Shades index the palette.
function drawMesh(canvas, { triangles, edges, lines }, points, shades, view) {
  const { width, height } = canvas;
  const picture = new Picture(width, height, project(points, view, width, height), shades);
  for (let at = 0; at < triangles.length; at += 3)
    picture.triangle(triangles[at], triangles[at + 1], triangles[at + 2]);
  for (let at = 0; at < edges.length; at += 2) picture.edge(edges[at], edges[at + 1]);
  for (let at = 0; at < lines.length; at += 2) picture.line(lines[at], lines[at + 1]);
  for (let vertex = 0; triangles.length + lines.length === 0 && vertex < shades.length; vertex++)
    picture.dot(vertex, Math.ceil(Math.min(8, 150 / Math.sqrt(shades.length))));
  canvas.getContext("2d").putImageData(picture.image, 0, 0);
}

// A flat shape faces the eye, and a shallow one lies level.
function firstView(points) {
  const { sides, size } = bounds(points);
  if (sides[2] < 1e-4 * size) return { yaw: 0, pitch: 0, zoom: 1, up: 1 };
  return { yaw: -0.5, pitch: 0.55, zoom: 1, up: 2 * sides[2] < Math.min(sides[0], sides[1]) ? 2 : 1 };
}
