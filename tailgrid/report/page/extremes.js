// The rows in which both series of a pair are extreme; see report/extremes.py.

// One table of data for all the matrices, or one for each, or none.
const dataTables = embedded("extremes");
const tableInView = () => dataTables[dataTables.length > 1 ? state.step : 0];

async function unpackExtremes() {
  for (const { sides, plot } of dataTables) {
    for (const side of sides) {
      side.places = await inflate(side.places);
      side.values = new Float32Array((await inflate(side.values)).buffer);
      side.present = await inflate(side.present);
    }
    if (plot) plot.codes = await inflate(plot.codes);
  }
}

// A bare number in a plot would be taken for a value.
function rowName(row) {
  const label = tableInView().rows[row];
  return /^\d+$/.test(label) ? `${report.terms.rows === "nodes" ? "node" : "row"} ${label}` : label;
}

// The k most extreme rows of a series among those that its partner has, as a map from row to rank
// and value. Rows that tie with the next one are not extreme.
function largest([side, series], [partnerSide, partner], k) {
  const partnerStart = partner * Math.ceil(tableInView().rows.length / 8);
  const found = [];
  let level = 0;
  for (let at = side.starts[series]; at < side.starts[series + 1] && found.length <= k; at++) {
    const place = numberAt(side.places, at);
    const row = place >> 1;
    if (!(place & 1)) level++;
    if ((partnerSide.present[partnerStart + (row >> 3)] >> (row & 7)) & 1) found.push({ row, level, value: side.values[at] });
  }
  const above = found.filter((entry) => entry.level < (found[k]?.level ?? Infinity));
  return new Map(above.map(({ row, value }, rank) => [row, { rank, value }]));
}

// The shared rows come most extreme first. `ofX` and `ofY` are each series' own, and `sizes` counts them.
function sharedExtremes(i, j, k) {
  const [xSide, ySide] = tableInView().sides;
  const [x, y] = [[xSide, i], ySide ? [ySide, j] : [xSide, xOfY[j]]];
  const [ofX, ofY] = [largest(x, y, k), largest(y, x, k)];
  const shared = [...ofX.keys()]
    .filter((row) => ofY.has(row))
    .map((row) => ({ row, x: ofX.get(row), y: ofY.get(row) }))
    .sort((a, b) => a.x.rank + a.y.rank - b.x.rank - b.y.rank || a.row - b.row);
  return { shared, ofX, ofY, sizes: [ofX.size, ofY.size], size: Math.ceil((ofX.size + ofY.size) / 2) };
}

// The words and the rules are those of findings/pair.py, and a test compares the two.
function explainExtremes(i, j, { shared, sizes, size }) {
  const { extremes: names, moves, rows } = report.terms;
  const [x, y] = [report.x.labels[i], report.y.labels[j]];
  const expected = (sizes[0] * sizes[1]) / value("n_obs", i, j);
  // Degrees are often tied at a threshold, which leaves the two sides of unequal size.
  const ofNodes = rows === "nodes" && !moves;
  let start = `They share ${count(shared.length)} of their ${count(size)} ${names[0]}`;
  if (moves) start = `Of the ${count(size)} ${names[0]} of ${x}, ${count(shared.length)} are among the ${names[1]} of ${y}`;
  if (ofNodes) start = `The top ${count(sizes[0])} nodes by ${x} and the top ${count(sizes[1])} by ${y} share ${count(shared.length)}`;
  // n counts the idle nodes of a network, so it would understate chance.
  const byChance = rows === "nodes" ? "" : `, where chance would give ${expected < 0.5 ? "less than 1" : count(Math.round(expected))}`;
  const sentences = [`${start}${byChance}.`];
  const few = sharedExtremes(i, j, Math.floor(value("n_extremes", i, j) / 4));
  if (few.size >= 5 && shared.length > expected + 2 * Math.sqrt(expected)) {
    const subject = rows === "nodes" ? `The top ${few.sizes.map(count).join(" and ")}` : `Of the ${count(few.size)} most extreme they`;
    sentences.push(`${subject} share ${count(few.shared.length)}.`);
  }
  return sentences.join(" ");
}

function sizeText(number) {
  if (Number.isNaN(number)) return "–";
  if (tableInView().percent) return `${number > 0 ? "+" : ""}${number.toFixed(1)}%`;
  return Number.isInteger(number) ? count(number) : number.toLocaleString("en-US", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
}

// Give what the data show of a pair: its scatter plot or why it has none, a sentence, and a table.
function evidenceFor(i, j) {
  const noPlot = element("p", "no-plot hint", report.noPlot);
  if (!tableInView() || !("n_obs" in fields)) return { figure: noPlot, sentence: [], listing: [] };
  const k = value("n_extremes", i, j) || 0;
  const found = sharedExtremes(i, j, k);
  const { figure, pointOut } = tableInView().plot ? scatterPlot(i, j, found) : { figure: noPlot };
  const sentence = k ? [element("p", "explanation", explainExtremes(i, j, found))] : [];
  return { figure, sentence, listing: found.shared.length ? sharedTable(i, j, found.shared, pointOut) : [] };
}

function sharedTable(i, j, shared, pointOut) {
  const { rows: names, areLabelled, ranksOtherValues, plot } = tableInView();
  const noun = areLabelled && { days: "day", periods: "period", nodes: "node" }[report.terms.rows];
  const listed = shared.slice(0, MOST_LISTED);
  const rows = listed.map(({ row, x, y }) => [names[row], sizeText(x.value), sizeText(y.value)]);
  const made = table([`Shared ${noun || "row"}`, shorten(report.x.labels[i]), shorten(report.y.labels[j])], rows);
  listed.forEach(({ row }, n) => made.rows[n + 1].addEventListener("pointerenter", () => pointOut?.(row)));
  const remarks = [
    shared.length > listed.length && `The ${MOST_LISTED} most extreme are listed.`,
    ranksOtherValues && !plot && "The rows are chosen on the data as classified. The sizes are plain returns.",
  ];
  return [element("div", "scroll shared", made), ...remarks.filter(Boolean).map((text) => element("p", "hint", text))];
}
