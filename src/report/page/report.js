// Fills the page from the runs that follow it. What comes from a file is only ever set as text.

const COLOURS = ["#1f6fc5", "#e0731d", "#2c9a55", "#c43a4b", "#7c57b8", "#8a6240", "#5b6675", "#c9a800"];
const HISTORY = ["iteration", "seconds", "energy", "residual", "evaluations", "rejected", "frame"];
const byId = id => document.getElementById(id);
const digits = (x, count = 3) =>
  typeof x !== "number" ? "" : x && Math.abs(x) < 1e-3 ? x.toExponential(count - 1) : `${Number(x.toPrecision(count))}`;

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children.map(child => child ?? ""));
  return made;
}

function swatch(colour, text) {
  const square = Object.assign(element("span"), { className: "swatch" });
  square.style.background = colour;
  return element("label", square, text);
}

function fillTable(id, heads, rows) {
  const row = (tag, cells) => element("tr", ...cells.map(cell => element(tag, cell)));
  byId(id).append(row("th", heads), ...rows.map(cells => row("td", cells)));
}

function fillChoices(id, names) {
  byId(id).replaceChildren(...names.map((name, index) => new Option(name, index)));
}

function readRun(script, index) {
  const run = JSON.parse(script.textContent);
  const unpack = ({ step, counts }) => counts.map(count => count * step[0]);
  const shape = ({ points, fields }) =>
    ({ points: unpack(points), fields: new Map(fields.map(([name, values]) => [name, unpack(values)])) });
  const before = shape(run.before), after = shape(run.after), history = [];
  const move = vertex => Math.hypot(...[0, 1, 2].map(k => after.points[3 * vertex + k] - before.points[3 * vertex + k]));
  after.fields.set("distance moved", Array.from({ length: after.points.length / 3 }, (_, vertex) => move(vertex)));
  for (let at = 0; at < run.history.length; at += HISTORY.length)
    history.push(Object.fromEntries(HISTORY.map((name, k) => [name, run.history[at + k]])));
  let summary = {};
  try {
    summary = JSON.parse(run.summary) ?? {};
  } catch {
    // A result from another program may have none.
  }
  return { ...run, summary, history, before, after, colour: COLOURS[index % COLOURS.length] };
}

function showRuns(runs) {
  fillTable("runs", ["run", "command", "method", "vertices", "ranks × threads", "iterations", "energy", "ended by"],
    runs.map(({ name, colour, summary: s }) => [
      swatch(colour, name), s.command, s.settings?.method, s.vertices, s.ranks && `${s.ranks} × ${s.threads}`,
      s.iterations, digits(s.energy, 8), s.stop_reason]));
}

// Runs that start from one energy are of one problem, and share the lowest that any has reached.
function energyError(run, runs) {
  const start = run.history[0]?.energy;
  const lowest = runs.filter(other => Math.abs(other.history[0]?.energy - start) <= 1e-9 * Math.abs(start))
    .reduce((least, other) => Math.min(least, other.history.at(-1).energy), start);
  return row => (row.energy - lowest) / (start - lowest);
}

function showConvergence(runs) {
  const dynamic = runs.some(run => run.history[0]?.frame > 0);
  const quantities = [["relative energy error", run => energyError(run, runs)],
    ["residual", () => row => row.residual], ["energy", () => row => row.energy]];
  const draw = () => {
    byId("charts").replaceChildren();
    for (const [column, label] of [dynamic ? ["evaluations", "local steps"] : ["iteration", "iterations"], ["seconds", "seconds"]]) {
      drawChart(byId("charts"), runs.map(run => {
        const value = quantities[byId("quantity").value][1](run);
        return { colour: run.colour, points: run.history.map(row => [row[column], value(row)]) };
      }), label);
    }
  };
  fillChoices("quantity", quantities.map(([name]) => name));
  // New frames and new multipliers change the energy, so it has no one minimum to near.
  byId("quantity").value = dynamic || runs.some(run => run.summary.infeasibility > 0) ? 1 : 0;
  byId("quantity").onchange = draw;
  draw();
}

function showPhases(runs) {
  const phases = ({ seconds: whole = {}, solve_seconds: solve = {} }) => Object.entries({
    "read": whole.read, "set-up": whole.setup, "local step": solve.local, "global step": solve.global,
    "method": solve.method, "communication": solve.halo + solve.reductions, "frames and checkpoints": whole.write,
  }).map(([name, seconds]) => [name, seconds > 0 ? seconds : 0]);
  const total = run => phases(run.summary).reduce((sum, [, seconds]) => sum + seconds, 0);
  const longest = Math.max(...runs.map(total));
  byId("phase-legend").append(...phases({}).map(([name], k) => swatch(COLOURS[k], name)));
  fillTable("phases", ["run", "", "seconds"], runs.map(run => {
    const bar = Object.assign(element("div"), { className: "bar" });
    phases(run.summary).forEach(([name, seconds], k) => {
      const part = Object.assign(element("div"), { title: `${name}: ${digits(seconds)} s` });
      Object.assign(bar.appendChild(part).style, { width: `${100 * seconds / longest}%`, background: COLOURS[k] });
    });
    return [run.name, bar, digits(total(run))];
  }));
}

function showQuality(runs) {
  fillTable("quality", ["run", "measure", "worst before", "worst after", "mean before", "mean after"],
    runs.flatMap(run => Object.entries(run.summary.quality ?? {}).map(([name, { before, after }]) =>
      [run.name, name, ...[before?.max, after?.max, before?.mean, after?.mean].map(x => digits(x))])));
}

function drawShapes(run, view) {
  const name = byId("field").selectedOptions[0].text;
  const worst = side => (run[side].fields.get(name) ?? []).reduce((a, b) => Math.max(a, b), 0);
  for (const side of ["before", "after"]) {
    const { points, fields } = run[side], values = fields.get(name) ?? Array(points.length / 3).fill(0);
    const top = byId("shared").checked ? Math.max(worst("before"), worst("after")) : worst(side);
    drawMesh(byId(side).querySelector("canvas"), run, points, values.map(x => Math.floor(255 * x / top) || 0), view);
    byId(side).querySelector(".scale").style.background = `linear-gradient(90deg, ${RAMP.map(c => `rgb(${c})`)})`;
    byId(side).querySelector("figcaption").textContent = `${side}: ${name}, from 0 to ${digits(top)}`;
  }
}

function showMeshes(runs) {
  let run, view, waiting = false;
  const draw = () => {
    waiting = false;
    drawShapes(run, view);
  };
  const change = changes => {
    Object.assign(view, changes);
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  };
  const choose = () => {
    run = runs[byId("run").value];
    view = firstView(run.after.points);
    const names = [...run.after.fields.keys()];
    fillChoices("field", names);
    byId("field").value = Math.max(0, names.indexOf(Object.keys(run.summary.quality ?? {})[0]));
    byId("decimated").textContent = run.decimated ? "This mesh is decimated; colours show the worst nearby." : "";
    draw();
  };
  for (const canvas of document.querySelectorAll("canvas")) {
    canvas.onpointermove = event => event.buttons &&
      change({ yaw: view.yaw + event.movementX / 150, pitch: view.pitch + event.movementY / 150 });
    canvas.onwheel = event => {
      event.preventDefault();
      change({ zoom: view.zoom * Math.exp(-event.deltaY / 500) });
    };
  }
  fillChoices("run", runs.map(({ name }) => name));
  byId("run").onchange = choose;
  byId("field").onchange = byId("shared").onchange = draw;
  choose();
}

document.addEventListener("DOMContentLoaded", () => {
  const runs = [...document.querySelectorAll("script.run")].map(readRun);
  for (const show of [showRuns, showConvergence, showPhases, showQuality, showMeshes]) show(runs);
});
