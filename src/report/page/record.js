// Reads what record.c and drawing.c write.

const HISTORY = ["iteration", "seconds", "energy", "residual", "evaluations", "rejected", "frame"];

// The drawings stay packed until they are shown.
function readRun(script, newerSummary) {
  const run = JSON.parse(script.textContent), history = [];
  for (let at = 0; at < run.history.length; at += HISTORY.length)
    history.push(Object.fromEntries(HISTORY.map((name, k) => [name, run.history[at + k]])));
  let summary = {};
  try {
    summary = JSON.parse(newerSummary ?? run.summary) ?? {};
  } catch {
    // A plain mesh has none, and a C program may give any text.
  }
  return { ...run, summary, history };
}

async function inflate(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function readIntegers(block, { at, count, stride }) {
  const values = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    let bits = 0, weight = 1;
    for (; block[at] > 127; weight *= 128) bits += (block[at++] - 128) * weight;
    bits += block[at++] * weight;
    values[i] = (bits % 2 ? -(bits + 1) / 2 : bits / 2) + (i >= stride ? values[i - stride] : 0);
  }
  return values;
}

function readField(block, { name, onCells, low, step, power, codes }) {
  const values = readIntegers(block, codes);
  for (let i = 0; i < values.length; i++)
    values[i] = low + step * (power === 1 ? values[i] : values[i] * values[i] * values[i]);
  return [name, { onCells, values }];
}

function readDrawing(block, drawing) {
  const indices = packed => packed && Int32Array.from(readIntegers(block, packed));
  const coordinates = new Float64Array(drawing.shapes[0].points.count);
  const shapes = drawing.shapes.map(({ time, origin, step, points: changes, fields }) => {
    const points = readIntegers(block, changes);
    for (let k = 0; k < points.length; k++) points[k] = origin[k % 3] + step * (coordinates[k] += points[k]);
    return { time, points, fields: new Map(fields.map(field => readField(block, field))) };
  });
  return {
    ...drawing, shapes,
    triangles: indices(drawing.triangles), lines: indices(drawing.lines), cells: indices(drawing.cells),
    outline: indices(drawing.outline),
  };
}

async function readDrawings(run) {
  const block = await inflate(run.block);
  return run.drawings.map(drawing => readDrawing(block, drawing));
}
