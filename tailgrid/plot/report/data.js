// The result: its labels, and the value of any field in any cell.

const byId = (id) => document.getElementById(id);
const embedded = (name) => JSON.parse(byId(`json-${name}`).textContent);
const report = embedded("content");
const { fields, leftOut } = embedded("fields");
const nX = report.x.labels.length;
const nY = report.y.labels.length;
const MISSING = -(2 ** 31);

const state = { step: report.steps.length - 1, order: "", color: "dependence", series: null, pinned: null };

// Where each series of one side is on the other side, or -1.
const yOfX = new Int32Array(nX).fill(-1);
const xOfY = new Int32Array(nY).fill(-1);
report.twins[0].forEach((i, n) => {
  yOfX[i] = report.twins[1][n];
  xOfY[yOfX[i]] = i;
});

const isMirror = (i, j) => report.symmetric && yOfX[i] >= 0 && xOfY[j] >= 0 && xOfY[j] < i;

// The file holds the cells that mirror no other, row by row.
const slots = new Int32Array(nX * nY);
let nStored = 0;
for (let i = 0; i < nX; i++) {
  for (let j = 0; j < nY; j++) if (!isMirror(i, j)) slots[i * nY + j] = nStored++;
}

async function unpack(field) {
  const text = atob(field.data);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  field.planes = new Uint8Array(await new Response(stream).arrayBuffer());
  field.unit = 10 ** field.decimals;
}

function value(name, i, j) {
  const field = fields[name];
  if (!field) return NaN;
  if (isMirror(i, j)) {
    const across = value(field.mirror, xOfY[j], yOfX[i]);
    return field.isAngle ? 1 - across : across;
  }
  const bytes = field.planes;
  const size = bytes.length / 4;
  const at = state.step * nStored + slots[i * nY + j];
  const number =
    bytes[at] | (bytes[at + size] << 8) | (bytes[at + 2 * size] << 16) | (bytes[at + 3 * size] << 24);
  return number === MISSING ? NaN : number / field.unit;
}

const count = (number) => number.toLocaleString("en-US");
const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

function percent(part, whole) {
  if (!whole) return "–";
  if (part > 0 && part / whole < 0.001) return "< 0.1%";
  return part < whole && part / whole > 0.999 ? "> 99.9%" : `${((100 * part) / whole).toFixed(1)}%`;
}

function formatted(name, i, j) {
  const number = value(name, i, j);
  if (Number.isNaN(number)) return "–";
  const { decimals } = fields[name];
  if (number === 0 && /^[pq]_/.test(name)) return "< 0.001";
  return decimals ? number.toFixed(decimals) : count(number);
}

// Strings become text nodes, so no label is ever parsed as markup.
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function link(text, action) {
  const button = element("button", "link", text);
  button.addEventListener("click", action);
  return button;
}

// A heading that starts with # is that of a column of numbers.
function table(headings, rows) {
  const row = (tag, cells) =>
    element("tr", "", ...cells.map((cell, n) => element(tag, headings[n][0] === "#" ? "number" : "", cell)));
  const captions = headings.map((heading) => heading.replace("#", ""));
  const made = element("table", "", ...(captions.some(Boolean) ? [row("th", captions)] : []));
  for (const cells of rows) made.append(row("td", cells));
  return made;
}

function classChip(code) {
  const swatch = element("span", "swatch");
  swatch.style.background = report.classes[code].color;
  return element("span", "class", swatch, report.classes[code].name);
}
