// The matrix: its pixels, its axes, and what is in view.

const LINE_HEIGHT = 12;
const view = { ticks: { rows: new Map(), columns: new Map() } };

const model = (name) => Bokeh.documents[0].get_model_by_name(name);
const shorten = (text) => (text.length > 24 ? `${text.slice(0, 12)}…${text.slice(-11)}` : text);
const oneLine = (text) => shorten(text.replace(/\s+/g, " "));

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
  if (onCell && event.event_name === "tap") pin([i, j]);
  else showPair(onCell ? [i, j] : state.pinned);
}

async function createMatrix() {
  await Bokeh.embed.embed_item(embedded("plot"), "plot");
  view.plot = model("matrix");
  view.plot.x_range.bounds = [0, nY];
  view.plot.y_range.bounds = [-nX, 0];
  for (const range of [view.plot.x_range, view.plot.y_range]) {
    range.min_interval = 1;
    range.change.connect(labelAxes);
  }
  window.addEventListener("resize", fitMatrix);
}

function fitMatrix() {
  // Margins wide enough for any label keep the cells still while the labels change.
  const pen = document.createElement("canvas").getContext("2d");
  pen.font = "11px helvetica";
  const margin = ({ labels, groups }) =>
    16 + Math.ceil([...labels, ...(groups ?? [])].reduce((most, text) => Math.max(most, pen.measureText(oneLine(text)).width), 0));
  const [left, top] = [margin(report.x), margin(report.y)];
  const { clientWidth, offsetTop } = byId("plot");
  const height = Math.max(window.innerHeight - offsetTop - top - 12, 520);
  const side = Math.max(Math.min(clientWidth - left - 40, height), 200);
  const length = (n) => Math.round(Math.min(side, Math.max((side * n) / Math.max(nX, nY), 22 * n, 150), 90 * n));
  view.plot.setv({ frame_width: length(nY), frame_height: length(nX), min_border_left: left, min_border_top: top });
  labelAxes();
}

function arrangeMatrix() {
  [view.rows, view.columns] = report.orders[state.order].map((side) => {
    const place = [];
    side.order.forEach((series, n) => (place[series] = n));
    return { ...side, place };
  });
  setBoxes("blocks", [
    ...view.rows.blocks.map(([, start, stop]) => [start, stop, 0, nY]),
    ...view.columns.blocks.map(([, start, stop]) => [0, nX, start, stop]),
  ]);
  paintMatrix();
  markMatrix();
  zoomTo([0, nX], [0, nY]);
}

function paintMatrix() {
  const pixel = (hex) => new Uint32Array(Uint8Array.from(`${hex}ff`.match(/\w\w/g), (h) => parseInt(h, 16)).buffer)[0];
  const classColors = report.classes.map(({ color }) => pixel(color));
  const scale = report.scale.map(pixel);
  const source = model("cells");
  const image = new source.data.image[0].constructor(nX * nY, [nX, nY]);
  let at = 0;
  for (const i of view.rows.order) {
    for (const j of view.columns.order) {
      const number = value(state.color, i, j);
      image[at++] = (state.color === "dependence" ? classColors[number] : scale[Math.round(100 * number)]) ?? classColors[0];
    }
  }
  source.data = { image: [image], dw: [nY], dh: [nX] };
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
  if (state.series?.i >= 0) boxes.push([...span(view.rows, state.series.i), 0, nY]);
  else if (state.series) boxes.push([0, nX, ...span(view.columns, state.series.j)]);
  setBoxes("marks", boxes);
}

function zoomTo([top, bottom], [left, right]) {
  view.plot.x_range.setv({ start: left, end: right });
  view.plot.y_range.setv({ start: -bottom, end: -top });
  labelAxes();
}

// Come close enough to a cell for the names to show.
function zoomToCell(i, j) {
  const around = (place, n, pixels) => {
    const size = Math.min(n, Math.floor(pixels / (1.5 * LINE_HEIGHT)));
    const start = Math.max(0, Math.min((place ?? 0) - Math.floor(size / 2), n - size));
    return [start, start + size];
  };
  zoomTo(
    around(view.rows.place[i], nX, view.plot.frame_height),
    around(view.columns.place[j], nY, view.plot.frame_width),
  );
}

function labelAxes() {
  if (!view.rows) return;
  const { x_range: x, y_range: y, frame_width: width, frame_height: height } = view.plot;
  labelAxis("rows", report.x.labels, -y.end, -y.start, height, -1);
  labelAxis("columns", report.y.labels, x.start, x.end, width, 1);
}

// Name every series in view if there is room, else the groups, else as many series as fit.
function labelAxis(name, labels, from, to, pixels, sign) {
  const { order, blocks } = view[name];
  const stride = Math.max(1, Math.ceil((LINE_HEIGHT * (to - from)) / pixels));
  const ticks = new Map();
  if (stride > 1 && blocks.length) {
    for (const [group, start, stop] of blocks) {
      const [first, last] = [Math.max(start, from), Math.min(stop, to)];
      if (first < last) ticks.set((sign * (first + last)) / 2, oneLine(group));
    }
  } else {
    const gap = stride > 1 ? 2 * stride : 1;
    for (let n = Math.max(0, Math.floor(from / gap) * gap); n < Math.min(to, order.length); n += gap) {
      ticks.set(sign * (n + 0.5), oneLine(labels[order[n]]));
    }
  }
  view.ticks[name] = ticks;
  model(name).ticker.ticks = [...ticks.keys()].sort((a, b) => a - b);
}
