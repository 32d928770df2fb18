// The result: its labels, and the value of any field in any cell.

const byId = (id) => document.getElementById(id);
const embedded = (name) => JSON.parse(byId(`json-${name}`).textContent);
const report = embedded("content");
const { fields, leftOut } = embedded("fields");
const nX = report.x.labels.length;
const nY = report.y.labels.length;
const MISSING = -(2 ** 31);

// `chosen` holds the series that the search found, `between` two sets of series if only the pairs
// between those are listed, and `pinned` the cell whose panel is open.
const state = { step: report.steps.length - 1, order: "", color: "dependence", chosen: [], between: null, pinned: null };

// Where each series of one side is on the other side, or -1.
const yOfX = new Int32Array(nX).fill(-1);
const xOfY = new Int32Array(nY).fill(-1);
report.selfPairs[0].forEach((i, n) => {
  yOfX[i] = report.selfPairs[1][n];
  xOfY[yOfX[i]] = i;
});

const isMirror = (i, j) => hasMirror(i, j) && xOfY[j] < i;
const hasMirror = (i, j) => report.symmetric && yOfX[i] >= 0 && xOfY[j] >= 0;

// The file holds the cells that mirror no other, row by row.
const slots = new Int32Array(nX * nY);
let nStored = 0;
for (let i = 0; i < nX; i++) {
  for (let j = 0; j < nY; j++) if (!isMirror(i, j)) slots[i * nY + j] = nStored++;
}

// Every series once, with its position on each side.
const allSeries = [
  ...report.x.labels.map((label, i) => ({ label, i, j: yOfX[i], side: report.x, at: i })),
  ...report.y.labels.map((label, j) => ({ label, i: -1, j, side: report.y, at: j })).filter(({ j }) => xOfY[j] < 0),
];

const fullName = ({ side, at }) => side.names?.[at];
const isTouched = () => matchMedia("(pointer: coarse)").matches;

async function inflate(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// Whole numbers are stored as four planes, each with one byte of every number.
function numberAt(planes, at) {
  const size = planes.length / 4;
  return planes[at] | (planes[at + size] << 8) | (planes[at + 2 * size] << 16) | (planes[at + 3 * size] << 24);
}

async function unpackField(field) {
  field.planes = await inflate(field.data);
  field.unit = 10 ** field.decimals;
}

function value(name, i, j) {
  const field = fields[name];
  if (!field) return NaN;
  if (isMirror(i, j)) {
    const across = value(field.mirror, xOfY[j], yOfX[i]);
    return field.isAngle ? 1 - across : across;
  }
  const number = numberAt(field.planes, state.step * nStored + slots[i * nY + j]);
  return number === MISSING ? NaN : number / field.unit;
}

// A look is a flat index into (opposite, corner, class); see plot/looks.py.
function lookOf(i, j) {
  const look = value("look", i, j);
  const corner = Math.floor(look / 5) % 6;
  return { code: look % 5, unsure: corner > 0, runnerUp: corner % 5, opposite: look >= 30 };
}

// What came of classifying a pair again without its largest episode, if that was done.
function recheckOf(i, j) {
  const { byCell } = report.steps[state.step].rechecks;
  return byCell[i * nY + j] ?? (hasMirror(i, j) ? byCell[xOfY[j] * nY + yOfX[i]] : undefined);
}

const count = (number) => number.toLocaleString("en-US");
const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const capitalized = (text) => text[0].toUpperCase() + text.slice(1);

function percent(part, whole) {
  if (!whole) return "–";
  if (part > 0 && part / whole < 0.001) return "< 0.1%";
  return part < whole && part / whole > 0.999 ? "> 99.9%" : `${((100 * part) / whole).toFixed(1)}%`;
}

// Probabilities are stored rounded down to a whole percent.
const chance = (share) => (share < 0.01 ? "under 1%" : share >= 0.99 ? "over 99%" : `${Math.round(100 * share)}%`);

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

function styled(made, style) {
  Object.assign(made.style, style);
  return made;
}

// `detail` follows the text in smaller type.
function link(text, action, detail) {
  const button = element("button", "link", text, ...(detail ? [element("small", "", detail)] : []));
  button.addEventListener("click", action);
  return button;
}

// The first `nText` columns hold text, and the others numbers.
function table(headings, rows, nText = 1) {
  const row = (tag, cells) => element("tr", "", ...cells.map((cell, n) => element(tag, n < nText ? "" : "number", cell)));
  const made = element("table", "", ...(headings.length ? [row("th", headings)] : []));
  for (const cells of rows) made.append(row("td", cells));
  return made;
}

function classChip({ code, unsure, runnerUp, opposite }) {
  const doubt = unsure ? "?" + (runnerUp ? ` (or ${report.classes[runnerUp].name})` : "") : "";
  const chip = element("span", `class class-${code}${unsure ? " unsure" : ""}`, element("i"), report.classes[code].name + doubt);
  return opposite ? element("span", "", chip, " ", element("span", "class opposite", "opposite")) : chip;
}

function pairTitle(i, j) {
  const [x, y, { moves }] = [report.x.labels[i], report.y.labels[j], report.terms];
  return moves ? `${x} ${moves[0]}, ${y} ${moves[1]}` : `${x} ${report.symmetric ? "and" : "→"} ${y}`;
}

const fullNames = (i, j) => [report.x.names?.[i], report.y.names?.[j]].filter(Boolean).join(" · ");
