// Line charts in SVG, with a logarithmic y axis.

function svgElement(parent, tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// 1, 2 or 5 times a power of ten, that cuts the range into about five.
function tickStep(range) {
  const power = 10 ** Math.floor(Math.log10(range / 5));
  return power * [1, 2, 5, 10].find(factor => range / (power * factor) <= 6);
}

// Each curve has a colour, and points [x, y]. Those with no positive y are left out.
function drawChart(parent, curves, xLabel) {
  const width = 540, height = 320, left = 52, right = 520, top = 10, bottom = 275;
  const svg = svgElement(parent, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img" });
  const shown = curves.map(curve => curve.points.filter(([, y]) => y > 0 && isFinite(y)));
  const all = shown.flat();
  if (all.length === 0) return svgElement(svg, "text", { x: left, y: 30 }, "No history");

  const xMost = all.reduce((most, [x]) => Math.max(most, x), 0) || 1;
  const low = Math.floor(all.reduce((least, [, y]) => Math.min(least, Math.log10(y)), Infinity));
  const high = Math.ceil(all.reduce((most, [, y]) => Math.max(most, Math.log10(y)), low + 1));
  const across = x => left + (right - left) * x / xMost;
  const down = power => bottom - (bottom - top) * (power - low) / (high - low);
  const rule = ends => svgElement(svg, "line", { ...ends, stroke: "#e4e8ed" });
  const label = (x, y, anchor, text) =>
    svgElement(svg, "text", { x, y, "text-anchor": anchor }, text);

  for (let power = high; power >= low; power -= Math.ceil((high - low) / 8)) {
    rule({ x1: left, x2: right, y1: down(power), y2: down(power) });
    label(left - 6, down(power) + 4, "end", power ? `1e${power}` : "1");
  }
  for (let x = 0; x <= xMost; x += tickStep(xMost)) {
    rule({ x1: across(x), x2: across(x), y1: top, y2: bottom });
    label(across(x), bottom + 16, "middle", Number(x.toPrecision(3)));
  }
  label((left + right) / 2, height - 8, "middle", xLabel);
  shown.forEach((points, i) => svgElement(svg, "polyline", {
    points: points.map(([x, y]) => `${across(x)},${down(Math.log10(y))}`).join(" "),
    fill: "none", stroke: curves[i].colour, "stroke-width": 1.8,
  }));
}
