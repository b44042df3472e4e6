// The viewer's controls: the field, the switches and the time.

const NO_FIELD = "plain";

function firstField(names, { summary }, { drawing, extraFields = [] }) {
  const hasBodies = drawing.shapes.at(-1).fields.get("body")?.values.some(body => body > 0);
  const wishes = drawing.role === "frames" ? [hasBodies && "body", "displacement"]
    : [...extraFields, "flatness", "von_mises", ...Object.keys(summary.quality ?? {})];
  return [...wishes, ...names].find(name => names.includes(name));
}

class Viewer {
  constructor() {
    for (const id of ["field", "shared", "edges", "seams", "follow", "obstacles"]) byId(id).onchange = () => this.draw();
    byId("up").onchange = () => this.show(this.run, byId("field").selectedOptions[0].text);
    byId("frame").oninput = () => {
      this.pause();
      this.drawSoon();
    };
    byId("play").onclick = () => this.playing ? this.pause() : this.play();
    new ResizeObserver(() => this.view && this.drawSoon()).observe(byId("panes"));
  }

  // `field` may name the one to begin with.
  async show(run, field) {
    this.run = run;
    const drawings = await readDrawings(run);
    if (this.run !== run) return; // Another was chosen meanwhile.
    this.pause();
    const view = this.view = viewOf(run, drawings, AXES[byId("up").selectedIndex - 1]);
    const { shapes, role, decimated, triangles } = view.drawing;
    const fields = new Set(shapes.flatMap(shape => [...shape.fields.keys()]));
    const names = [...view.extraFields ?? [], ...fields, NO_FIELD], isSeries = role === "frames";
    fillChoices("field", names);
    byId("field").value = names.indexOf(names.includes(field) ? field : firstField(names, run, view));
    Object.assign(byId("frame"), { max: isSeries ? shapes.length - 1 : 0, value: isSeries ? shapes.length - 1 : 0 });
    byId("edges").checked = view.wantsEdges || role !== "atlas" && triangles.length < (isSeries ? 3 * 3000 : 3 * 30000);
    this.findMotion(isSeries);
    const offered = {
      shared: isSeries || role === "change", edges: !decimated && (triangles.length > 0 || view.wantsEdges),
      seams: view.hasSeams, follow: isSeries, obstacles: view.hasObstacles, up: !view.panes[0].camera.isFlat,
    };
    for (const [id, isOffered] of Object.entries(offered)) byId(id).parentElement.hidden = !isOffered;
    byId("player").hidden = !isSeries;
    byId("omissions").textContent = [
      decimated && "The mesh is decimated, and colours show the largest value nearby.",
      isSeries && shapes.length < run.steps && `It shows ${shapes.length} of the ${counted(run.steps, "frame")}.`,
    ].filter(Boolean).join(" ");
    if (view.hasObstacles) byId("obstacles").value = this.areBodiesCovered() ? "see-through" : "solid";
    this.ranges = new Map();
    byId("panes").replaceChildren();
    this.panes = view.panes.map(({ title, camera }) => new Pane(byId("panes"), title, camera, () => this.drawSoon()));
    this.draw();
  }

  // Bodies that travel far would be specks in a view of their whole way, so the camera follows them.
  findMotion(isSeries) {
    const { drawing: { shapes }, panes: [{ camera }] } = this.view;
    this.boxes = isSeries ? shapes.map(shape => boundsOf([shape.points], camera.axes())) : [];
    this.closeness = camera.bounds.size / this.boxes.reduce((most, box) => Math.max(most, box.size), 0);
    byId("follow").checked = isSeries && this.closeness > 5;
  }

  // Whether obstacles hide most of the bodies at the end, as a box or a funnel does.
  areBodiesCovered() {
    const pane = this.view.panes.at(-1), frame = Number(byId("frame").value), picture = new Picture(100, 100, 1);
    const layers = pane.layers(pane.shape(frame), { paint: plainPaint(BODY_COLOUR) }, { frame });
    const [seen, all] = [false, true].map(seesThrough => {
      picture.draw(layers, pane.camera, seesThrough);
      return picture.raster.layer.filter(layer => layer === 0).length;
    });
    return seen < all / 2;
  }

  colouringOf(shape, name) {
    const field = shape.fields.get(name);
    if (!field) return { paint: plainPaint(BODY_COLOUR) };
    if (LABEL_FIELDS.includes(name)) return { field: { ...field, name }, paint: labelPaint(field) };
    if (!this.ranges.has(name))
      this.ranges.set(name, rangeOf(this.view.drawing.shapes.map(({ fields }) => fields.get(name)?.values ?? [])));
    const range = byId("shared").checked ? this.ranges.get(name) : rangeOf([field.values]);
    return { field: { ...field, name }, paint: rampPaint(field, range), legend: legendOf(name, range) };
  }

  // Two pixels to each of the page's smooth the picture; one is four times as fast.
  draw(density = 2) {
    const frame = Number(byId("frame").value), { view } = this;
    const settings = {
      field: byId("field").selectedOptions[0].text, edges: byId("edges").checked, seams: byId("seams").checked,
      obstacles: byId("obstacles").value, frame,
    };
    view.panes.forEach((pane, index) => {
      const shape = pane.shape(frame), { legend, ...colouring } = this.colouringOf(shape, settings.field);
      pane.camera.focus = byId("follow").checked ? { centre: this.boxes[frame].centre, zoom: 0.8 * this.closeness } : undefined;
      this.panes[index].draw({
        layers: pane.layers(shape, colouring, settings), legend, seesThrough: settings.obstacles === "see-through",
      }, density);
    });
    const { shapes } = view.drawing;
    byId("clock").textContent = `time ${digits(shapes[frame].time, 4)} of ${digits(shapes.at(-1).time, 4)}`;
  }

  // A quick picture at the next refresh, and a fine one when the changes have ended.
  drawSoon() {
    cancelAnimationFrame(this.quick);
    clearTimeout(this.fine);
    this.quick = requestAnimationFrame(() => {
      this.draw(1);
      this.fine = setTimeout(() => this.draw(), 200);
    });
  }

  // In a loop. The unit of time is taken to be a second, but a loop lasts from 3 to 20 seconds.
  play() {
    const { shapes } = this.view.drawing, first = Number(byId("frame").value) + 1;
    const milliseconds = 1000 * Math.min(Math.max(shapes.at(-1).time - shapes[0].time, 3), 20) / shapes.length;
    const started = performance.now();
    const advance = () => {
      const frame = (first + Math.floor((performance.now() - started) / milliseconds)) % shapes.length;
      if (frame !== Number(byId("frame").value)) {
        byId("frame").value = frame;
        this.draw(1);
      }
      this.playing = requestAnimationFrame(advance);
    };
    byId("play").textContent = "Pause";
    advance();
  }

  pause() {
    if (!this.playing) return;
    this.playing = cancelAnimationFrame(this.playing);
    byId("play").textContent = "Play";
    this.drawSoon();
  }
}
