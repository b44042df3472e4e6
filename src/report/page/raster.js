// Finds what each pixel sees, with a depth buffer of its own: WebGL is often missing on the remote
// desktops of a cluster.

class Raster {
  constructor(width, height) {
    const pixels = width * height;
    Object.assign(this, { width, height });
    this.depth = new Float32Array(pixels);
    this.layer = new Int32Array(pixels); // -1 for the background.
    this.item = new Int32Array(pixels); // A layer counts its triangles, and then its lines.
    // In a triangle, the weights of the second and third corners. On a line, the way along it and the light.
    this.s = new Float32Array(pixels);
    this.t = new Float32Array(pixels);
  }

  clear() {
    this.depth.fill(-Infinity);
    this.layer.fill(-1);
  }

  addTriangles(layer, screen, triangles) {
    const { width, height, depth, layer: layers, item: items, s: ss, t: ts } = this, slack = 1e-5;
    for (let item = 0; 3 * item < triangles.length; item++) {
      const a = 3 * triangles[3 * item], b = 3 * triangles[3 * item + 1], c = 3 * triangles[3 * item + 2];
      const ax = screen[a], ay = screen[a + 1], az = screen[a + 2];
      const ux = screen[b] - ax, uy = screen[b + 1] - ay, uz = screen[b + 2] - az;
      const vx = screen[c] - ax, vy = screen[c + 1] - ay, vz = screen[c + 2] - az;
      const inverse = 1 / (ux * vy - uy * vx);
      if (!isFinite(inverse)) continue;
      const left = Math.max(0, Math.ceil(ax + Math.min(0, ux, vx)));
      const right = Math.min(width - 1, ax + Math.max(0, ux, vx));
      const bottom = Math.min(height - 1, ay + Math.max(0, uy, vy));
      for (let y = Math.max(0, Math.ceil(ay + Math.min(0, uy, vy))); y <= bottom; y++) {
        for (let x = left; x <= right; x++) {
          const s = ((x - ax) * vy - (y - ay) * vx) * inverse, t = ((y - ay) * ux - (x - ax) * uy) * inverse;
          if (s < -slack || t < -slack || s + t > 1 + slack) continue;
          const at = y * width + x, z = az + s * uz + t * vz;
          if (z <= depth[at]) continue;
          depth[at] = z, layers[at] = layer, items[at] = item, ss[at] = s, ts[at] = t;
        }
      }
    }
  }

  // As tubes, which stand clear of a surface that they lie on. A line from a vertex to itself is a ball.
  addLines(layer, screen, lines, firstItem, radius) {
    const { width, height, depth } = this;
    for (let line = 0; 2 * line < lines.length; line++) {
      const a = 3 * lines[2 * line], b = 3 * lines[2 * line + 1], ax = screen[a], ay = screen[a + 1];
      const ux = screen[b] - ax, uy = screen[b + 1] - ay, inverse = 1 / (ux * ux + uy * uy || 1);
      const bottom = Math.min(height - 1, ay + Math.max(0, uy) + radius);
      for (let y = Math.max(0, Math.ceil(ay + Math.min(0, uy) - radius)); y <= bottom; y++) {
        // Only this part of the line comes near the row.
        const [from, to] = uy ? [-radius, radius].map(dy => ux * Math.min(Math.max((y + dy - ay) / uy, 0), 1)) : [0, ux];
        const right = Math.min(width - 1, ax + Math.max(from, to) + radius);
        for (let x = Math.max(0, Math.ceil(ax + Math.min(from, to) - radius)); x <= right; x++) {
          const s = Math.min(Math.max(((x - ax) * ux + (y - ay) * uy) * inverse, 0), 1);
          const facing = Math.sqrt(1 - ((x - ax - s * ux) ** 2 + (y - ay - s * uy) ** 2) / radius ** 2);
          const at = y * width + x, z = screen[a + 2] + s * (screen[b + 2] - screen[a + 2]) + radius * (1 + facing);
          if (!(z > depth[at])) continue;
          depth[at] = z, this.layer[at] = layer, this.item[at] = firstItem + line;
          this.s[at] = s, this.t[at] = 0.55 + 0.45 * facing;
        }
      }
    }
  }
}
