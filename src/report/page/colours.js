// How the values of a field become colours. A palette has 256 of them, as bytes of red, green and blue.

const RAMP = [[62, 108, 184], [122, 190, 216], [246, 240, 184], [246, 150, 76], [190, 30, 46]];
const LABEL_COLOURS = [
  [96, 156, 224], [244, 158, 76], [106, 190, 128], [164, 134, 214], [232, 200, 84], [84, 194, 198],
  [224, 140, 190], [226, 120, 110], [168, 190, 88], [190, 146, 108], [134, 146, 226],
];

// These fields number things, so near values are not alike.
const LABEL_FIELDS = ["body", "part", "site", "chart"];

const paletteOf = colourOf => Uint8Array.from(Array.from({ length: 256 }, (_, shade) => colourOf(shade)).flat());
const LABEL_PALETTE = paletteOf(shade => LABEL_COLOURS[shade % LABEL_COLOURS.length]);
const RAMP_PALETTE = paletteOf(shade => {
  const place = shade / 256 * (RAMP.length - 1), stop = Math.floor(place);
  return RAMP[stop].map((from, k) => from + (RAMP[stop + 1][k] - from) * (place - stop));
});

// The range of some arrays of values. Where a few lie far above the rest, `top` leaves them out.
function rangeOf(arrays) {
  let low = Infinity, high = -Infinity, count = 0;
  for (const values of arrays) {
    for (let i = 0; i < values.length; i++) low = Math.min(low, values[i]), high = Math.max(high, values[i]);
    count += values.length;
  }
  const sample = [], stride = Math.ceil(count / 50000);
  for (const values of arrays)
    for (let i = 0; i < values.length; i += stride) if (values[i] > low) sample.push(values[i]);
  const usual = Float64Array.from(sample).sort()[Math.floor(0.98 * sample.length)] ?? high;
  return { low, high, top: high - low > 3 * (usual - low) ? usual : high };
}

// A paint has a palette, and may have a shade for each vertex or cell.
const plainPaint = colour => ({ palette: Uint8Array.from(colour) });

function labelPaint({ values, onCells }) {
  const shades = Float32Array.from(values, value => Math.abs(Math.round(value)) % LABEL_COLOURS.length);
  return { palette: LABEL_PALETTE, shades, onCells, isStepped: true };
}

function rampPaint({ values, onCells }, { low, top }) {
  const shades = new Float32Array(values.length);
  for (let i = 0; top > low && i < values.length; i++) shades[i] = 255 * Math.min((values[i] - low) / (top - low), 1);
  return { palette: RAMP_PALETTE, shades, onCells };
}

function legendOf(name, { low, high, top }) {
  const ramp = element("div.ramp");
  ramp.style.background = `linear-gradient(90deg, ${RAMP.map(colour => `rgb(${colour})`)})`;
  return [`${name}: ${digits(low)}`, ramp, top < high ? `≥ ${digits(top)}, up to ${digits(high)}` : digits(high)];
}
