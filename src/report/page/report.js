// Fills the page from the runs that follow it.

const COLOURS = ["#1f6fc5", "#e0731d", "#2c9a55", "#c43a4b", "#7c57b8", "#8a6240", "#5b6675", "#c9a800"];

function swatch(colour, text) {
  const square = element("span.swatch");
  square.style.background = colour;
  return element("span.keyed", square, text);
}

function showRuns(runs) {
  fillTable("runs", ["run", "method", "ranks × threads", "iterations", "energy", "verdict"],
    runs.map(({ name, colour, verdict, summary: s }) => [
      swatch(colour, name), s.settings?.method, s.ranks && `${s.ranks} × ${s.threads}`, s.iterations,
      digits(s.energy, 8), verdict && element(`span.verdict ${verdict.tone}`, verdict.headline)]));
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
    const bar = element("div.bar");
    phases(run.summary).forEach(([name, seconds], k) => {
      const part = Object.assign(element("div"), { title: `${name}: ${digits(seconds)} s` });
      Object.assign(bar.appendChild(part).style, { width: `${100 * seconds / longest}%`, background: COLOURS[k] });
    });
    return [run.name, bar, digits(total(run))];
  }));
}

function showQuality(runs) {
  const named = (run, row) => runs.length > 1 ? [run.name, ...row] : row;
  fillTable("quality", named({ name: "run" }, ["measure", "worst before", "worst after", "mean before", "mean after"]),
    runs.flatMap(run => Object.entries(run.summary.quality ?? {}).map(([name, { before, after }]) =>
      named(run, [name, ...[before?.max, after?.max, before?.mean, after?.mean].map(x => digits(x))]))));
}

function showRun(run, viewer, field) {
  const { command, figures = {} } = run.summary;
  byId("subject").textContent = [
    byId("run").hidden && run.name, command, counted(run.vertices, "vertex", "vertices"), run.cells && counted(run.cells, "cell"),
  ].filter(Boolean).join(" · ");
  showVerdict(run.verdict);
  fillTable("figures", ["figure", byId("run").hidden ? "" : run.name],
    Object.entries(figures).map(([name, value]) => [name, Number.isInteger(value) ? value : digits(value, 4)]));
  return viewer.show(run, field);
}

// A notebook adds a script with the field to show, and perhaps a newer summary.
async function showPage() {
  const embedding = JSON.parse(byId("embedding")?.textContent ?? "null"), viewer = new Viewer();
  const runs = [...document.querySelectorAll("script.run")].map(script => readRun(script, embedding?.summary))
    .map(run => ({ ...run, verdict: judge(run), colour: COLOURS[run.index % COLOURS.length] }));
  document.body.classList.toggle("embedded", !!embedding);
  fillChoices("run", runs.map(({ name }) => name));
  byId("run").hidden = runs.length === 1;
  byId("run").onchange = () => showRun(runs[byId("run").value], viewer, byId("field").selectedOptions[0]?.text);
  byId("details").hidden = runs.every(run => run.history.length === 0 && !run.summary.quality);
  for (const show of [showRuns, showQuality, showConvergence, showPhases]) show(runs);
  await showRun(runs[0], viewer, embedding?.field);
}

// It is settled when the first picture has been drawn.
const shown = new Promise(resolve => document.addEventListener("DOMContentLoaded", resolve)).then(showPage);
