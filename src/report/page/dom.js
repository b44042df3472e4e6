// Helpers for filling the page. What comes from a file is only ever set as text.

const byId = id => document.getElementById(id);

function digits(x, count = 3) {
  if (typeof x !== "number") return "";
  const isExtreme = x !== 0 && (Math.abs(x) < 1e-3 || Math.abs(x) >= 1e5);
  return isExtreme ? Number(x.toPrecision(count)).toExponential() : `${Number(x.toPrecision(count))}`;
}

const counted = (count, noun, plural = `${noun}s`) =>
  `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;

// The tag may name a class, as in "div.bar".
function element(tag, ...children) {
  const [name, className = ""] = tag.split(".");
  const made = Object.assign(document.createElement(name), { className });
  made.append(...children.map(child => child ?? ""));
  return made;
}

function fillTable(id, heads, rows) {
  const row = (tag, cells) => element("tr", ...cells.map(cell => element(tag, cell)));
  byId(id).replaceChildren(row("th", heads), ...rows.map(cells => row("td", cells)));
  byId(id).hidden = rows.length === 0;
}

function fillChoices(id, names) {
  byId(id).replaceChildren(...names.map((name, index) => new Option(name, index)));
}
