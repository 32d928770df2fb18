// The scatter plot of one pair, as SVG; see report/scatter.py.

const SCATTER = { side: 320, left: 46, right: 314, top: 6, bottom: 284 };
const [ALWAYS_DATED, MOST_DATED] = [3, 6];
const DATE_HEIGHT = 11;
const LETTER_WIDTH = 5.9;

function drawn(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, setting] of Object.entries(attributes)) made.setAttribute(name, setting);
  made.append(...children);
  return made;
}

// One series in every row that the page holds, with NaN where it is missing.
function valuesOf({ plot, rows }, series) {
  return Float64Array.from(rows, (_, row) => {
    const code = numberAt(plot.codes, series * rows.length + row);
    const steps = code & 1 ? code >> 1 : -(code >> 1);
    return code ? plot.scales[series] * Math.sinh(steps / plot.steps) : NaN;
  });
}

// About five multiples of 1, 2 or 5 times a power of ten.
function evenTicks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 6);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
}

// Zero, and up to five powers of ten on either side of it.
function logTicks(low, high, smallest) {
  const [first, last] = [Math.ceil(Math.log10(smallest)), Math.floor(Math.log10(Math.max(high, -low, smallest)))];
  const stride = Math.ceil((last - first + 1) / (low < 0 ? 2 : 5));
  const powers = [];
  for (let exponent = first; exponent <= last; exponent += stride) powers.push(10 ** exponent);
  return [0, ...powers, ...powers.map((power) => -power)].filter((tick) => tick >= low && tick <= high);
}

// An axis from the pixel `from` to the pixel `to`, which holds zero and all the values.
function axisFor(values, plot, series, from, to) {
  const low = values.reduce((least, number) => Math.min(least, number), 0);
  const high = values.reduce((most, number) => Math.max(most, number), 0) || (low ? 0 : 1);
  const scale = plot.scales[series];
  const warped = plot.onLogAxes ? (number) => Math.asinh(number / scale) : (number) => number;
  const share = (number) => (warped(number) - warped(low)) / (warped(high) - warped(low));
  return {
    pixel: (number) => from + (to - from) * (0.03 + 0.94 * share(number)),
    ticks: plot.onLogAxes ? logTicks(low, high, scale) : evenTicks(low, high),
  };
}

function tickText(number, inPercent) {
  const size = Math.abs(number);
  const notation = size >= 1e15 || (size && size < 1e-3) ? "scientific" : size >= 1e4 ? "compact" : "standard";
  return (number || 0).toLocaleString("en-US", { notation, maximumSignificantDigits: 3 }) + (inPercent ? "%" : "");
}

function frameOf(x, y, titles, inPercent) {
  const { side, left, right, top, bottom } = SCATTER;
  const line = (tick, path) => drawn("path", { d: path, class: tick ? "grid" : "zero" });
  return [
    ...x.ticks.flatMap((tick) => [
      line(tick, `M${x.pixel(tick)} ${top}V${bottom}`),
      drawn("text", { x: x.pixel(tick), y: bottom + 13, class: "tick across" }, tickText(tick, inPercent)),
    ]),
    ...y.ticks.flatMap((tick) => [
      line(tick, `M${left} ${y.pixel(tick)}H${right}`),
      drawn("text", { x: left - 3, y: y.pixel(tick) + 3, class: "tick down" }, tickText(tick, inPercent)),
    ]),
    drawn("text", { x: (left + right) / 2, y: side - 6, class: "title" }, titles[0]),
    drawn("text", { transform: `translate(10 ${(top + bottom) / 2}) rotate(-90)`, class: "title" }, titles[1]),
  ];
}

// Name some points, each where its text covers the fewest `marked` points, and no other text.
function datesFor(named, marked) {
  const [boxes, parts] = [[], []];
  for (const { x, y, text } of named) {
    const width = LETTER_WIDTH * text.length;
    // Each is (across, down, length of its line). A long line would lead the eye to another dot.
    const beside = [0, 9, -9, 18, -18].flatMap((down) => [5, -5 - width].map((across) => [across, down, Math.abs(down)]));
    const aboveOrBelow = [9, -9].map((down) => [-width / 2, down, 6]);
    const places = [...beside, ...aboveOrBelow]
      .map(([across, down, distance]) => ({ left: x + across, middle: y + down, width, distance }))
      .filter(({ left, middle }) => left >= SCATTER.left && left + width <= SCATTER.side && middle > SCATTER.top && middle < SCATTER.bottom - 4)
      .filter((box) => !boxes.some((other) => Math.abs(box.middle - other.middle) < DATE_HEIGHT && box.left < other.left + other.width && other.left < box.left + width));
    const covered = ({ left, middle }) => marked.filter((at) => at.x > left - 3 && at.x < left + width + 3 && Math.abs(at.y - middle) < 7).length;
    const [best] = places.map((box) => ({ ...box, cost: 20 * covered(box) + box.distance })).sort((a, b) => a.cost - b.cost);
    if (!best || (best.cost >= 40 && boxes.length >= ALWAYS_DATED)) continue;
    boxes.push(best);
    const nearestEnd = Math.min(Math.max(x, best.left - 1), best.left + width);
    parts.push(
      drawn("path", { d: `M${x} ${y}L${nearestEnd} ${best.middle}`, class: "leader" }),
      drawn("text", { x: best.left, y: best.middle + 3.5, class: "date" }, text),
    );
  }
  return parts;
}

// Give the figure, and a function that points out one row in it. `found` is from `sharedExtremes`.
function scatterPlot(i, j, found) {
  const table = tableInView();
  const { plot } = table;
  const series = [plot.series[0][i], plot.series[1][j]];
  const [xs, ys] = series.map((one) => valuesOf(table, one));
  const kindOf = (row) => ["rest", "one", "both"][found.ofX.has(row) + found.ofY.has(row)];
  const rows = [...xs.keys()].filter((row) => !Number.isNaN(xs[row] + ys[row]));
  const x = axisFor(rows.map((row) => xs[row]), plot, series[0], SCATTER.left, SCATTER.right);
  const y = axisFor(rows.map((row) => ys[row]), plot, series[1], SCATTER.bottom, SCATTER.top);
  const points = new Map(rows.map((row) => [row, { row, kind: kindOf(row), x: x.pixel(xs[row]), y: y.pixel(ys[row]) }]));
  const ofKind = (kind) => [...points.values()].filter((point) => point.kind === kind);
  const marked = [...ofKind("one"), ...ofKind("both")];

  // A line of no length with round ends is a dot, so one path draws thousands.
  const dots = (kind) => drawn("path", { class: `dots ${kind}`, d: ofKind(kind).map((at) => `M${at.x.toFixed(1)} ${at.y.toFixed(1)}h0`).join("") });
  const dated = found.shared.filter(({ row }) => points.has(row)).slice(0, MOST_DATED);
  const ring = drawn("circle", { r: 6, class: "ring", visibility: "hidden" });
  const titles = [report.x.labels[i], report.y.labels[j]].map((label) => shorten(label, 40));
  const image = drawn(
    "svg",
    { viewBox: `0 0 ${SCATTER.side} ${SCATTER.side}`, role: "img", "aria-label": `Scatter plot of ${pairTitle(i, j)}` },
    ...frameOf(x, y, titles, table.percent && !table.ranksOtherValues),
    ...["rest", "one", "both"].map(dots),
    ...datesFor(dated.map(({ row }) => ({ ...points.get(row), text: shorten(rowName(row), 19) })), marked),
    ring,
  );

  const readout = element("p", "readout hint", marked.length ? `${isTouched() ? "Tap" : "Point at"} a coloured dot to name it.` : "");
  const pointOut = (row) => {
    if (!points.has(row)) return;
    for (const [name, setting] of [["cx", points.get(row).x], ["cy", points.get(row).y], ["visibility", "visible"]]) ring.setAttribute(name, setting);
    const sizes = [found.ofX, found.ofY].flatMap((own, side) => (own.has(row) ? `${shorten(titles[side])} ${sizeText(own.get(row).value)}` : []));
    readout.textContent = `${rowName(row)}: ${sizes.join(", ")}${sizes.length < 2 ? `, and ${shorten(titles[+found.ofX.has(row)])} not extreme` : ""}`;
  };
  const pointOutNearest = (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(image.getScreenCTM().inverse());
    const distance = (point) => Math.hypot(point.x - at.x, point.y - at.y);
    const nearest = marked.reduce((best, point) => (distance(point) < distance(best) ? point : best), marked[0]);
    if (nearest && distance(nearest) < 20) pointOut(nearest.row);
  };
  for (const type of ["pointermove", "click"]) image.addEventListener(type, pointOutNearest);

  const key = ["both", "one"].map((kind) => element("span", `dot ${kind}`, `${plot.key[kind]} (${count(ofKind(kind).length)})`));
  const caption = element("figcaption", "hint", ...(marked.length ? [key[0], " ", key[1], " ", element("span", "dot rest", plot.key.rest), " "] : []), plot.notes);
  return { figure: element("figure", "scatter", image, readout, caption), pointOut };
}
