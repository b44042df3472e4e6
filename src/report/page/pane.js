// One canvas of the viewer, with its caption, its legend, and the value under the pointer.

class Pane {
  // `onMove` is called when the user has moved the camera, which other panes may share.
  constructor(parent, title, camera, onMove) {
    this.figure = parent.appendChild(byId("pane").content.firstElementChild.cloneNode(true));
    Object.assign(this, { camera, canvas: this.figure.querySelector("canvas"), pictures: new Map() });
    this.figure.querySelector("figcaption").textContent = title;
    const { canvas } = this, size = () => [canvas.clientWidth, canvas.clientHeight];
    let last;
    canvas.onpointerdown = event => {
      last = event;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = event => {
      if (!event.buttons || !last) return this.probe(event.offsetX, event.offsetY);
      const dx = event.clientX - last.clientX, dy = event.clientY - last.clientY;
      last = event;
      if (event.shiftKey || camera.isFlat) camera.move(dx, dy, ...size());
      else camera.turn(dx, dy);
      onMove();
    };
    canvas.onpointerup = () => last = undefined;
    canvas.onpointerleave = () => this.figure.querySelector(".probe").replaceChildren();
    canvas.onwheel = event => {
      // Until the picture is clicked, the wheel scrolls the page. A pinch comes with Ctrl.
      if (document.activeElement !== canvas && !event.ctrlKey) return;
      event.preventDefault();
      camera.zoomAt(Math.exp(-event.deltaY / 400), event.offsetX, event.offsetY, ...size());
      onMove();
    };
    canvas.ondblclick = () => {
      camera.reset();
      onMove();
    };
  }

  draw({ layers, legend = [], seesThrough }, density) {
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map(side => Math.max(density * side, 1));
    this.picture = this.pictures.get(density);
    if (this.picture?.image.width !== width || this.picture.image.height !== height)
      this.pictures.set(density, this.picture = new Picture(width, height, density));
    this.picture.draw(layers, this.camera, seesThrough);
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    canvas.getContext("2d").putImageData(this.picture.image, 0, 0);
    this.figure.querySelector(".legend").replaceChildren(...legend);
  }

  probe(x, y) {
    const { layer, item, vertices, weights } = this.picture?.pick(x, y) ?? {}, parts = [];
    if (layer?.cells) parts.push(`${layer.cellName ?? "cell"} ${layer.cells[item]}`);
    if (layer?.field) {
      const { name, values, onCells } = layer.field;
      const value = onCells ? values[item] : weights.reduce((total, weight, k) => total + weight * values[vertices[k]], 0);
      parts.push(`${name} ${LABEL_FIELDS.includes(name) ? Math.round(value) : digits(value)}`);
    }
    this.figure.querySelector(".probe").textContent = parts.join(": ");
  }
}
