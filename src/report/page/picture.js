// Shades what the raster sees. A picture is of layers, each of which has
//   points, triangles, lines  the geometry; `radius` is that of the lines, in the page's pixels
//   paint                     see colours.js
//   cells, edgeInk            optional: the cell of each triangle, and how dark the edges between cells are
//   checker                   optional: `places`, three for each vertex, in squares, and a `contrast`
//   isSmooth                  whether the light hides the facets, other than at creases
//   isObstacle, isPlane       obstacles take shadows, and may be seen through

const LIGHT = unit([-0.35, -0.5, 0.8]); // In the axes of the screen.
const SHADOW_PIXELS = 400;

function lightOn(x, y, z) {
  const inverse = 1 / (Math.sqrt(x * x + y * y + z * z) || 1);
  const lit = (x * LIGHT[0] + y * LIGHT[1] + z * LIGHT[2]) * Math.sign(z);
  return 0.53 + inverse * (0.36 * Math.max(lit, 0) + 0.18 * Math.abs(z));
}

// The light at each corner, and the mean area of a triangle, in pixels.
function lightCorners(screen, triangles, isSmooth) {
  const normals = new Float32Array(triangles.length), means = new Float32Array(screen.length);
  let area = 0;
  for (let at = 0; at < triangles.length; at += 3) {
    const a = 3 * triangles[at], b = 3 * triangles[at + 1], c = 3 * triangles[at + 2];
    for (let k = 0; k < 3; k++) {
      const i = (k + 1) % 3, j = (k + 2) % 3;
      normals[at + k] = (screen[b + i] - screen[a + i]) * (screen[c + j] - screen[a + j]) -
        (screen[b + j] - screen[a + j]) * (screen[c + i] - screen[a + i]);
    }
    const length = Math.sqrt(normals[at] ** 2 + normals[at + 1] ** 2 + normals[at + 2] ** 2);
    area += length / 2;
    for (let k = 0; length > 0 && k < 3; k++) {
      const part = normals[at + k] /= length;
      means[a + k] += part, means[b + k] += part, means[c + k] += part;
    }
  }
  const lights = new Float32Array(triangles.length);
  for (let corner = 0; corner < triangles.length; corner++) {
    const face = corner - corner % 3, vertex = 3 * triangles[corner];
    const x = means[vertex], y = means[vertex + 1], z = means[vertex + 2];
    const alignment = x * normals[face] + y * normals[face + 1] + z * normals[face + 2];
    lights[corner] = isSmooth && alignment > 0.85 * Math.sqrt(x * x + y * y + z * z)
      ? lightOn(x, y, z) : lightOn(normals[face], normals[face + 1], normals[face + 2]);
  }
  return { lights, meanArea: 3 * area / triangles.length };
}

// Whether a point of the screen is lit from above, by a second raster that looks down.
class Shadows {
  constructor(layers, camera, projection, density) {
    const casters = layers.filter(layer => !layer.isPlane), axes = camera.axes(camera.yaw - 0.7, 1.2);
    const { centre, sides } = boundsOf(casters.filter(layer => !layer.isObstacle).map(layer => layer.points), axes);
    const size = SHADOW_PIXELS * Math.min(density, 2), span = Math.max(sides[0], sides[1], camera.bounds.size / 2);
    const light = new Projection(axes, centre, size / (1.5 * span), size, size);
    Shadows.raster = Shadows.raster?.width === size ? Shadows.raster : new Raster(size, size);
    Shadows.raster.clear();
    for (const { points, triangles, lines } of casters) {
      const screen = light.apply(points);
      Shadows.raster.addTriangles(0, screen, triangles);
      Shadows.raster.addLines(0, screen, lines, 0, density);
    }
    // The map from the screen to the light's pixels is affine.
    const reach = 1000, images = light.apply([[0, 0, 0], ...AXES].flatMap(at => projection.invert(...scaled(at, reach))));
    this.map = images.map((x, k) => k < 3 ? x : (x - images[k % 3]) / reach);
  }

  // From 0 to 1.
  at(x, y, z) {
    const { map } = this, { width, depth } = Shadows.raster;
    const u = map[0] + x * map[3] + y * map[6] + z * map[9], v = map[1] + x * map[4] + y * map[7] + z * map[10];
    if (!(u >= 0 && v >= 0 && u < width - 1 && v < width - 1)) return 0;
    const above = map[2] + x * map[5] + y * map[8] + z * map[11] + width / 100;
    const column = u | 0, row = v | 0, s = u - column, t = v - row, first = row * width + column;
    return (1 - t) * ((depth[first] > above ? 1 - s : 0) + (depth[first + 1] > above ? s : 0)) +
      t * ((depth[first + width] > above ? 1 - s : 0) + (depth[first + width + 1] > above ? s : 0));
  }
}

class Picture {
  // `density` is its pixels to one of the page's.
  constructor(width, height, density) {
    Object.assign(this, { density, raster: new Raster(width, height), image: new ImageData(width, height) });
  }

  // Draws the layers where they are nearer than `behind`, which holds depths and may be missing.
  paint(layers, projection, shadows, opacity = 1, behind) {
    const { raster, density } = this;
    raster.clear();
    if (behind) raster.depth.set(behind);
    this.layers = layers.map((layer, index) => {
      const { points, triangles, lines, paint, cells, checker, radius = 1 } = layer, screen = projection.apply(points);
      // Soft contact lets cloth sink a little into an obstacle, which must not hide it then.
      const setback = density * (layer.isPlane ? 30 : layer.isObstacle ? 0.15 : 0);
      for (let at = 2; setback && at < screen.length; at += 3) screen[at] -= setback;
      raster.addTriangles(index, screen, triangles);
      raster.addLines(index, screen, lines, triangles.length / 3, radius * density);
      const { lights, meanArea } = lightCorners(screen, triangles, layer.isSmooth);
      // Edges fade as cells shrink to a few pixels.
      const edgeInk = (layer.edgeInk ?? 0) * Math.min(Math.sqrt(meanArea) / density / 7, 1) * Math.min(density / 2, 1);
      return {
        source: layer, triangles, lines, lights, edgeInk, setback, cells: cells ?? null, checker: checker ?? null,
        palette: paint.palette, shades: paint.shades ?? null, onCells: !!paint.onCells, isStepped: !!paint.isStepped,
        isPlane: !!layer.isPlane, shadows: layer.isObstacle && shadows || null,
      };
    });
    for (let y = 0; y < raster.height; y++) this.shadeRow(y, opacity);
  }

  shadeRow(y, opacity) {
    const { raster, layers, image: { data } } = this, { width } = raster;
    for (let x = 0, at = y * width; x < width; x++, at++) {
      if (raster.layer[at] < 0) continue;
      const layer = layers[raster.layer[at]], { triangles, lines, lights, shades, palette, checker } = layer;
      const item = raster.item[at], s = raster.s[at], corner = 3 * item;
      let t = raster.t[at], light = t, a, b, c, white = 0, alpha = opacity;
      if (corner < triangles.length) {
        a = triangles[corner], b = triangles[corner + 1], c = triangles[corner + 2];
        light = (1 - s - t) * lights[corner] + s * lights[corner + 1] + t * lights[corner + 2];
        light *= 1 - Math.max(this.inkBetween(layer, at, x + 1 < width ? at + 1 : at),
          this.inkBetween(layer, at, y + 1 < raster.height ? at + width : at));
      } else {
        const end = 2 * (item - triangles.length / 3);
        a = c = lines[end], b = lines[end + 1], t = 0;
      }
      const r = 1 - s - t;
      const shade = !shades ? 0 : layer.onCells ? shades[item] : layer.isStepped
        ? shades[r >= s && r >= t ? a : s >= t ? b : c] : r * shades[a] + s * shades[b] + t * shades[c];
      if (checker) {
        const { places } = checker;
        const u = r * places[3 * a] + s * places[3 * b] + t * places[3 * c];
        const v = r * places[3 * a + 1] + s * places[3 * b + 1] + t * places[3 * c + 1];
        white = (Math.floor(u) + Math.floor(v)) & 1 ? checker.contrast : 0;
        // A plane has no end, so it fades out.
        if (layer.isPlane) alpha *= Math.max(0, Math.min(1, 1.3 * (1 - (u * u + v * v) / places[0] ** 2))) ** 2;
      }
      if (layer.shadows) light *= 1 - 0.24 * layer.shadows.at(x, y, raster.depth[at] + layer.setback);
      const colour = 3 * Math.min(Math.max(shade + 0.5, 0) | 0, 255), below = data[4 * at + 3] / 255 * (1 - alpha);
      const own = alpha / (alpha + below || 1);
      for (let k = 0; k < 3; k++) {
        const base = palette[colour + k];
        data[4 * at + k] = own * light * (base + white * (255 - base)) + (1 - own) * data[4 * at + k];
      }
      data[4 * at + 3] = 255 * (alpha + below);
    }
  }

  // Outlines and edges are where neighbouring pixels see different things.
  inkBetween(layer, at, next) {
    const { depth, item, layer: owners } = this.raster;
    if (owners[at] === owners[next] && item[at] === item[next]) return 0;
    if (Math.abs(depth[at] - depth[next]) > 12 * this.density) return layer.isPlane && owners[next] < 0 ? 0 : 0.35;
    return owners[at] === owners[next] && layer.cells && layer.cells[item[at]] !== layer.cells[item[next]] ? layer.edgeInk : 0;
  }

  draw(layers, camera, seesThrough) {
    const { width, height, depth } = this.raster, projection = camera.projection(width, height);
    // From behind, a plane would hide everything.
    const shown = layers.filter(layer => !layer.isPlane || dot(layer.normal, projection.axes[2]) > 0);
    const shadows = shown.some(layer => layer.isObstacle) && new Shadows(shown, camera, projection, this.density);
    const isClear = layer => seesThrough && layer.isObstacle && !layer.isPlane;
    this.image.data.fill(0);
    this.paint(shown.filter(layer => !isClear(layer)), projection, shadows);
    if (!shown.some(isClear)) return;
    // The raster is left with the solid layers, for those who ask what a pixel sees.
    const { raster, layers: solid } = this;
    this.raster = this.spare ??= new Raster(width, height);
    this.paint(shown.filter(isClear), projection, null, 0.3, depth);
    Object.assign(this, { raster, layers: solid });
  }

  // The layer, the item, and its vertices with their weights; nothing for the background.
  pick(x, y) {
    const { raster } = this, at = Math.floor(y * this.density) * raster.width + Math.floor(x * this.density);
    const layer = this.layers?.[raster.layer[at]]?.source, item = raster.item[at], s = raster.s[at], t = raster.t[at];
    if (!layer) return undefined;
    const end = 2 * (item - layer.triangles.length / 3);
    return end < 0 ? { layer, item, vertices: layer.triangles.slice(3 * item, 3 * item + 3), weights: [1 - s - t, s, t] }
      : { layer, item, vertices: layer.lines.slice(end, end + 2), weights: [1 - s, s] };
  }
}
