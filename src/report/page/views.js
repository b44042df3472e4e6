// What the viewer shows of each kind of result. A view has
//   drawing       whose shapes have the fields to choose from
//   panes         each with a title, a camera, and `shape(frame)` and `layers(shape, colouring, settings)`
//   extraFields   choices of colour that are no fields

const NONE = new Int32Array(0);
const BODY_COLOUR = [150, 186, 226], INK = [36, 44, 58], SEAM_COLOUR = [214, 24, 60];
const CHECKER = "checker texture";

// Lines from each vertex to itself, which show as dots.
const dotsOf = points => Int32Array.from({ length: 2 * points.length / 3 }, (_, end) => end >> 1);
const dotRadius = points => Math.min(Math.max(60 / Math.sqrt(points.length / 3), 0.8), 4);

function meshLayer(drawing, points, colouring, { edges }) {
  const { triangles, lines, cells } = drawing, isCloud = triangles.length + lines.length === 0;
  return {
    points, triangles, ...colouring, cells: isCloud ? undefined : cells, edgeInk: edges ? 0.5 : 0,
    lines: isCloud ? dotsOf(points) : lines,
    radius: isCloud ? dotRadius(points) : Math.min(Math.max(65 / Math.sqrt(lines.length), 0.7), 3),
    isSmooth: !edges || !cells,
  };
}

function addDistanceMoved({ shapes }) {
  const start = shapes[0].points;
  for (const { points, fields } of shapes.filter(shape => !shape.fields.has("displacement"))) {
    const values = new Float64Array(points.length / 3);
    for (let at = 0; at < points.length; at += 3)
      values[at / 3] = Math.sqrt((points[at] - start[at]) ** 2 + (points[at + 1] - start[at + 1]) ** 2 + (points[at + 2] - start[at + 2]) ** 2);
    fields.set("displacement", { values });
  }
}

// A pane for each title, of the shapes in turn; in a time series, one pane of the present frame.
function shapesView(drawing, titles, up, obstacles) {
  const bodies = drawing.shapes.map(shape => shape.points);
  const camera = new Camera([...bodies, ...obstacles?.pointsNear(bodies) ?? []], up, !obstacles);
  const panes = titles.map((title, index) => ({
    title, camera,
    shape: frame => drawing.shapes[index + frame],
    layers: (shape, colouring, settings) => [
      meshLayer(drawing, shape.points, colouring, settings),
      ...obstacles && settings.obstacles !== "hidden" ? obstacles.layers(settings.frame, camera.bounds) : [],
    ],
  }));
  return { drawing, panes, hasObstacles: !!obstacles };
}

// The sites' values colour their cells.
function voronoiView(sites, tessellations) {
  const camera = new Camera(tessellations.map(cells => cells.shapes[0].points));
  const panes = tessellations.map((cells, index) => ({
    title: ["before", "after"][index], camera, shape: () => sites.shapes[index],
    layers({ points }, { field, paint }, { edges }) {
      const owners = cells.shapes[0].fields.get("site").values;
      const ofCells = values => ({ onCells: true, values: owners.map(site => values[site]) });
      return [{
        points: cells.shapes[0].points, triangles: cells.triangles, lines: NONE,
        cells: owners, cellName: "site", edgeInk: edges ? 0.9 : 0,
        field: field && { ...field, ...ofCells(field.values) },
        paint: field ? { ...paint, onCells: true, shades: ofCells(paint.shades).values } : paint,
      }, { points, triangles: NONE, lines: dotsOf(points), radius: 0.6 * dotRadius(points), paint: plainPaint(INK) }];
    },
  }));
  return { drawing: sites, panes, wantsEdges: true };
}

// For each vertex, the number of its connected part.
function chartsOf(triangles, vertexCount) {
  const parents = Int32Array.from({ length: vertexCount }, (_, vertex) => vertex), numbers = new Map();
  const root = vertex => {
    while (parents[vertex] !== vertex) vertex = parents[vertex] = parents[parents[vertex]];
    return vertex;
  };
  triangles.forEach((vertex, corner) => parents[root(vertex)] = root(triangles[corner - corner % 3]));
  return parents.map((_, vertex) => numbers.get(root(vertex)) ?? numbers.set(root(vertex), numbers.size).size - 1);
}

// A seam is where two sides of the outline lie on each other. Decimation parts them a little, so
// there every side counts as a seam if the summary says that there are any.
function splitOutline(drawing, summary) {
  const { points } = drawing.shapes[0], counts = new Map();
  const outline = Array.from({ length: drawing.outline.length / 2 }, (_, k) => [...drawing.outline.subarray(2 * k, 2 * k + 2)]);
  const placeOf = side => side.map(vertex => points.slice(3 * vertex, 3 * vertex + 3).join()).sort().join();
  for (const place of outline.map(placeOf)) counts.set(place, (counts.get(place) ?? 0) + 1);
  const isSeam = side => drawing.decimated ? summary.figures?.seam_length > 0 : counts.get(placeOf(side)) > 1;
  return { seams: outline.filter(isSeam).flat(), borders: outline.filter(side => !isSeam(side)).flat() };
}

function atlasView(drawing, summary, up) {
  const [surface, flat] = drawing.shapes, { seams, borders } = splitOutline(drawing, summary);
  const squares = 36 / Math.max(...boundsOf([flat.points]).sides);
  const textured = {
    paint: labelPaint({ values: chartsOf(drawing.triangles, flat.points.length / 3) }),
    checker: { places: flat.points.map(x => x * squares), contrast: 0.72 },
  };
  const outline = (points, lines, colour, radius) => ({ points, triangles: NONE, lines, radius, paint: plainPaint(colour) });
  const isPacked = summary.settings?.pack ?? (flat.points.every(x => x > -1e-4 && x < 1.0001) && squares < 40);
  const square = isPacked ? [outline([0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0], [0, 1, 1, 2, 2, 3, 3, 0], OBSTACLE_COLOUR, 0.7)] : [];
  const panes = [["surface", surface.points, 1.4, []], ["atlas", flat.points, 0.9, square]].map(([title, points, radius, frame]) => ({
    title, camera: new Camera([points, ...frame.map(layer => layer.points)], up), shape: () => surface,
    layers: (_, colouring, settings) => [
      meshLayer(drawing, points, settings.field === CHECKER ? textured : colouring, settings),
      ...settings.seams ? [outline(points, seams, SEAM_COLOUR, radius), outline(points, borders, INK, 0.7)] : [],
      ...frame,
    ],
  }));
  return { drawing, panes, extraFields: [CHECKER], hasSeams: true };
}

// Unless the user has chosen an axis, up is against gravity, or off the first plane.
function viewOf(run, drawings, axis) {
  const [drawing] = drawings, tessellations = drawings.filter(({ role }) => role === "cells");
  const [obstacles] = drawings.filter(({ role }) => role === "obstacles").map(each => new Obstacles(each));
  const gravity = run.summary.settings?.gravity ?? [0, 0, 0];
  const up = axis ?? (Math.hypot(...gravity) > 0 ? unit(scaled(gravity, -1)) : obstacles?.firstNormal());
  if (drawing.role === "atlas") return atlasView(drawing, run.summary, up);
  if (drawing.role === "mesh") return shapesView(drawing, [""], up, obstacles);
  addDistanceMoved(drawing);
  if (tessellations.length === 2) return voronoiView(drawing, tessellations);
  return shapesView(drawing, drawing.role === "frames" ? [""] : ["before", "after"], up, obstacles);
}
