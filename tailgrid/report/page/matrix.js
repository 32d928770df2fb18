// The matrix: its pixels, its axes, and what is in view.

const MOST_IN_CLOSE_UP = 40;
// The matrix is printed at the size that it has on the screen.
const PAPER_WIDTH = 700;
const view = { ticks: { rows: new Map(), columns: new Map() } };

const model = (name) => Bokeh.documents[0].get_model_by_name(name);
const shorten = (text, most = 24) => (text.length > most ? `${text.slice(0, most / 2)}…${text.slice(1 - most / 2)}` : text);
const isNarrow = () => byId("plot").clientWidth < 500;

function oneLine(text) {
  const line = text.replace(/\s+/g, " ");
  return shorten(line, isNarrow() ? 24 : 48);
}

// A group's name is never cut, and a long one is broken between words.
const inLines = (text) => text.replace(/\s+/g, " ").replace(/(.{16,}?) (?=.{7})/g, "$1\n");
const lineHeight = () => (isNarrow() ? 11 : 12);

// Called by the plot.
function tickLabel(axis, tick) {
  return view.ticks[axis].get(tick) ?? "";
}

// Called by the plot.
function onPointer(event) {
  if (!view.rows) return;
  const [i, j] = [view.rows.order[Math.floor(-event.y)], view.columns.order[Math.floor(event.x)]];
  const { x_range: x, y_range: y } = view.plot;
  const inFrame = event.x >= x.start && event.x <= x.end && event.y >= y.start && event.y <= y.end;
  const onCell = event.event_name !== "mouseleave" && inFrame && i !== undefined && j !== undefined;
  const isTap = event.event_name === "tap";
  if (onCell && isTap) {
    pin([i, j]);
    // On a narrow screen the pair opens below the matrix, where it could go unnoticed.
    if (byId("pair").getBoundingClientRect().top > window.innerHeight - 150) revealPair();
  }
  showTip(onCell && !isTap && !isTouched() ? [i, j] : null, event);
}

// The pointer only names a cell. The open pair changes with a click.
function showTip(pair, { sx, sy }) {
  const tip = byId("tip");
  tip.hidden = !pair;
  if (!pair) return;
  const chi = "chi" in fields && lookOf(...pair).code ? `, χ = ${formatted("chi", ...pair)}` : "";
  tip.replaceChildren(element("b", "", pairTitle(...pair)), element("div", "", classChip(lookOf(...pair)), chi));
  styled(tip, { left: `${sx + 14}px`, top: `${sy + 14}px` });
}

async function createMatrix() {
  await Bokeh.embed.embed_item(embedded("plot"), "plot");
  view.plot = model("matrix");
  for (const [range, low, high] of [[view.plot.x_range, 0, nY], [view.plot.y_range, -nX, 0]]) {
    range.change.connect(() => {
      keepWithin(range, low, high);
      followView();
    });
  }
  // On a touch screen, a swipe over the matrix must scroll the page. The toolbar turns dragging on.
  if (isTouched()) {
    view.plot.toolbar.setv({ active_drag: null, active_scroll: null });
    for (const tool of view.plot.toolbar.tools) tool.active = false;
  }
  for (const tiles of report.tiles) tiles.pixels = new Uint32Array((await inflate(tiles.data)).buffer);
  window.addEventListener("resize", fitMatrix);
}

// The view holds at least one cell, and at most the whole matrix. A range's own `bounds` and
// `min_interval` let a zoom pass those limits, and then hold it there.
function keepWithin(range, low, high) {
  const size = Math.min(Math.max(range.end - range.start, 1), high - low);
  const middle = (range.start + range.end) / 2;
  const start = Math.min(Math.max(range.end - range.start < 0.999 ? Math.floor(middle) : middle - size / 2, low), high - size);
  if (Math.abs(start - range.start) + Math.abs(start + size - range.end) > 1e-9) range.setv({ start, end: start + size });
}

function fitMatrix() {
  // Margins wide enough for any label keep the cells still while the labels change.
  const pen = document.createElement("canvas").getContext("2d");
  const typeSize = `${lineHeight() - 1}px`;
  pen.font = `${typeSize} helvetica`;
  for (const axis of ["rows", "columns"]) model(axis).major_label_text_font_size = typeSize;
  const lines = (labels, groups) => [...labels.map(oneLine), ...groups.flatMap((name) => inLines(name).split("\n"))];
  const margin = ({ labels, groups }) =>
    10 + Math.ceil(lines(labels, groups ?? []).reduce((most, text) => Math.max(most, pen.measureText(text).width), 0));
  const [left, top] = [margin(report.x), margin(report.y)];
  // The heading, the controls, the matrix and its key fit on one screen.
  const height = Math.max(window.innerHeight - top - 165, 380);
  const side = Math.max(Math.min(Math.min(byId("plot").clientWidth, PAPER_WIDTH) - left - (isNarrow() ? 8 : 40), height), 150);
  view.plot.toolbar_location = isNarrow() ? "below" : "right";
  const length = (n) => Math.round(Math.min(side, Math.max((side * n) / Math.max(nX, nY), 22 * n, 150), 90 * n));
  view.plot.setv({ frame_width: length(nY), frame_height: length(nX), min_border_left: left, min_border_top: top });
  followView();
}

// Several chosen series come first, so that their pairs make one block.
function arrangeMatrix() {
  const gathered = state.chosen.length > 1 ? state.chosen : [];
  const firsts = ["i", "j"].map((side) => gathered.map((series) => series[side]).filter((at) => at >= 0));
  [view.rows, view.columns] = report.orders[state.order].map((side, n) => {
    const order = [...new Set([...firsts[n], ...side.order])];
    const place = [];
    order.forEach((series, at) => (place[series] = at));
    return { order, place, blocks: firsts[n].length ? [] : side.blocks };
  });
  setBoxes("blocks", [
    ...view.rows.blocks.map(([, start, stop]) => [start, stop, 0, nY]),
    ...view.columns.blocks.map(([, start, stop]) => [0, nX, start, stop]),
  ]);
  const arrangement = JSON.stringify([state.order, firsts]);
  if (arrangement !== view.arrangement) paintMatrix();
  view.arrangement = arrangement;
  markMatrix();
  zoomTo([0, firsts[0].length || nX], [0, firsts[1].length || nY]);
}

function paintMatrix() {
  const [tiles] = report.tiles;
  if (state.color === "dependence") paintClasses("cells", tiles, [0, nX], [0, nY]);
  else paint("cells", 1, [0, nX], [0, nY], fillWithNumbers);
  paintCloseUp();
  showColorKey();
}

// A large matrix has few pixels for each cell, so the cells in view are drawn again once they are few.
function paintCloseUp() {
  const { x_range: x, y_range: y } = view.plot;
  const within = (from, to, n) => [Math.max(Math.floor(from), 0), Math.min(Math.ceil(to), n)];
  const spans = [within(-y.end, -y.start, nX), within(x.start, x.end, nY)];
  const few = spans.every(([from, to]) => from < to && to - from <= MOST_IN_CLOSE_UP);
  if (few && state.color === "dependence") paintClasses("close-up", report.tiles[1], ...spans);
  else paint("close-up", 1, [0, 1], [0, 1], (image) => image.fill(0));
}

// Lay an image over some rows and columns, with `side` pixels on the side of a cell.
function paint(name, side, [top, bottom], [left, right], fill) {
  const source = model(name);
  const shape = [(bottom - top) * side, (right - left) * side];
  const image = new source.data.image[0].constructor(shape[0] * shape[1], shape);
  fill(image);
  source.data = { image: [image], x: [left], y: [-top], dw: [right - left], dh: [bottom - top] };
}

// Each cell gets the tile of its look.
function paintClasses(name, { side, pixels }, rows, columns) {
  paint(name, side, rows, columns, (image) => {
    let at = 0;
    for (const i of view.rows.order.slice(...rows)) {
      const tileStarts = view.columns.order.slice(...columns).map((j) => value("look", i, j) * side * side);
      for (let down = 0; down < side; down++) {
        for (const start of tileStarts) {
          for (let across = 0; across < side; across++) image[at++] = pixels[start + down * side + across];
        }
      }
    }
  });
}

const topOfScale = () => (state.color === "chi" ? report.topChi : 1);

function fillWithNumbers(image) {
  const pixel = (hex) => new Uint32Array(Uint8Array.from(`${hex}ff`.match(/\w\w/g), (h) => parseInt(h, 16)).buffer)[0];
  const [scale, oppositeScale] = [report.scale.map(pixel), report.oppositeScale.map(pixel)];
  const [unknown, top] = [pixel(report.classes[0].color), topOfScale()];
  let at = 0;
  for (const i of view.rows.order) {
    for (const j of view.columns.order) {
      const colors = state.color === "chi" && lookOf(i, j).opposite ? oppositeScale : scale;
      image[at++] = colors[Math.round(100 * Math.min(value(state.color, i, j) / top, 1))] ?? unknown;
    }
  }
}

function showColorKey() {
  const { counts, sure, opposite } = report.steps[state.step];
  const ramp = (name, colors) => {
    const bar = styled(element("i"), { background: `linear-gradient(to right, ${colors})` });
    return element("span", "ramp", `${name} 0`, bar, topOfScale() < 1 ? `${topOfScale()} or more` : "1");
  };
  const keys = [];
  if (state.color === "dependence") {
    keys.push(...[4, 3, 2].map((code) => classChip({ code })));
    keys.push(report.findsIndependence ? classChip({ code: 1 }) : "Weak includes independent.");
    const corner = "prob_weak" in fields ? "A corner in the runner-up's colour" : "A grey corner";
    if (sure) keys.push(`${corner} marks an unsure class.`);
    if (opposite) keys.push("A pink bar marks opposite directions.");
  } else {
    keys.push(ramp(state.color === "chi" ? "χ" : "Confidence", report.scale));
    if (opposite && state.color === "chi") keys.push(ramp("In opposite directions", report.oppositeScale));
  }
  if (counts[0]) keys.push(classChip({ code: 0 }));
  if (state.color === "chi" && report.filling) keys.push(`Shown by χ, as most pairs are ${report.filling}.`);
  if (report.terms.moves) keys.push(`The row ${report.terms.moves[0]} while the column ${report.terms.moves[1]}.`);
  else if (!report.symmetric) keys.push("The row is x and the column is y.");
  if (!isTouched()) keys.push(element("span", "on-screen", "Click a cell to open its pair. Ctrl and scroll zooms; dragging moves."));
  byId("color-key").replaceChildren(...keys.flatMap((key) => [element("span", "", key), " "]));
}

// Each box is [first row, end of rows, first column, end of columns].
function setBoxes(name, boxes) {
  const side = (n, sign) => boxes.map((box) => sign * box[n]);
  model(name).data = { top: side(0, -1), bottom: side(1, -1), left: side(2, 1), right: side(3, 1) };
}

function markMatrix() {
  const span = (side, series) => [side.place[series], side.place[series] + 1];
  const boxes = [];
  if (state.pinned) boxes.push([...span(view.rows, state.pinned[0]), ...span(view.columns, state.pinned[1])]);
  const only = state.chosen.length === 1 ? state.chosen[0] : null;
  if (only?.i >= 0) boxes.push([...span(view.rows, only.i), 0, nY]);
  else if (only) boxes.push([0, nX, ...span(view.columns, only.j)]);
  setBoxes("marks", boxes);
}

function zoomTo([top, bottom], [left, right]) {
  view.plot.x_range.setv({ start: left, end: right });
  view.plot.y_range.setv({ start: -bottom, end: -top });
  followView();
}

// Come close enough to a cell for the names to show.
function zoomToCell(i, j) {
  const around = (place, n, pixels) => {
    const size = Math.min(n, Math.floor(pixels / (1.5 * lineHeight())));
    const start = Math.max(0, Math.min((place ?? 0) - Math.floor(size / 2), n - size));
    return [start, start + size];
  };
  zoomTo(
    around(view.rows.place[i], nX, view.plot.frame_height),
    around(view.columns.place[j], nY, view.plot.frame_width),
  );
}

function followView() {
  if (!view.rows) return;
  const { x_range: x, y_range: y, frame_width: width, frame_height: height } = view.plot;
  labelAxis("rows", report.x.labels, -y.end, -y.start, height, -1);
  labelAxis("columns", report.y.labels, x.start, x.end, width, 1);
  paintCloseUp();
}

// Put each group's name at the middle of its block, and move those that would overlap a little apart.
// If they do not all fit so, the smallest groups go unnamed.
function groupNames(blocks, from, to, pixels) {
  const line = ((lineHeight() + 1) * (to - from)) / pixels;
  const inView = blocks
    .map(([group, start, stop]) => ({ text: inLines(group), start: Math.max(start, from), stop: Math.min(stop, to) }))
    .filter(({ start, stop }) => start < stop);
  const largest = [...inView].sort((a, b) => b.stop - b.start - (a.stop - a.start));
  for (let n = Math.min(inView.length, Math.floor((to - from) / line) + 1); n > 0; n--) {
    const kept = new Set(largest.slice(0, n));
    const names = inView.filter((name) => kept.has(name));
    const gapBefore = (m) => (line * (names[m - 1].text + names[m].text).split("\n").length + line) / 2;
    for (const name of names) name.at = (name.start + name.stop) / 2;
    // Neighbours that overlap each give way by half, until none does.
    for (let pass = 0; pass < 40; pass++) {
      for (let m = 1; m < n; m++) {
        const overlap = Math.max(gapBefore(m) - (names[m].at - names[m - 1].at), 0);
        names[m - 1].at = Math.max(names[m - 1].at - overlap / 2, from);
        names[m].at = Math.min(names[m].at + overlap / 2, to);
      }
    }
    const fits = ({ at, start, stop }, m) => at > start - line / 4 && at < stop + line / 4 && (!m || at - names[m - 1].at > 0.95 * gapBefore(m));
    if (names.every(fits)) return names;
  }
  return [];
}

// Name every series in view if there is room, else the groups, else as many series as fit.
function labelAxis(name, labels, from, to, pixels, sign) {
  const { order, blocks } = view[name];
  const stride = Math.max(1, Math.ceil((lineHeight() * (to - from)) / pixels));
  const ticks = new Map();
  if (stride > 1 && blocks.length) {
    for (const { at, text } of groupNames(blocks, from, to, pixels)) ticks.set(sign * at, text);
  } else {
    const gap = stride > 1 ? 2 * stride : 1;
    for (let n = Math.max(0, Math.floor(from / gap) * gap); n < Math.min(to, order.length); n += gap) {
      ticks.set(sign * (n + 0.5), oneLine(labels[order[n]]));
    }
  }
  view.ticks[name] = ticks;
  model(name).ticker.ticks = [...ticks.keys()].sort((a, b) => a - b);
}
