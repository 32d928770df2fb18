// The side panel: one pair's figures, and the search for a series.

const MOST_LISTED = 500;
const brief = ["chi", "confidence", "support_lower", "support_upper"].filter((name) => name in fields).slice(0, 2);
const briefHeadings = brief.map((name) => ({ chi: "#χ", confidence: "#Conf.", support_lower: "#â", support_upper: "#b̂" })[name]);
const briefCells = (i, j) => [classChip(value("dependence", i, j)), ...brief.map((name) => formatted(name, i, j))];
const joiner = report.symmetric ? " and " : " → ";

// Every series once, with its position on each side.
const allSeries = [
  ...report.x.labels.map((label, i) => ({ label, i, j: yOfX[i] })),
  ...report.y.labels.map((label, j) => ({ label, i: -1, j })).filter(({ j }) => xOfY[j] < 0),
];

function showPair(pair) {
  const panel = byId("pair");
  if (!pair) {
    const hint = "Point at a cell for its figures, and click to keep them here. Scroll to zoom and drag to move.";
    panel.replaceChildren(element("p", "hint", hint));
    return;
  }
  const [i, j] = pair;
  const [x, y, code] = [report.x.labels[i], report.y.labels[j], value("dependence", i, j)];
  const groups = [report.x.groups?.[i], report.y.groups?.[j]].filter(Boolean);
  let meaning = report.statuses[value("status", i, j)] ?? report.classes[code].meaning;
  if (code && yOfX[i] === j) meaning = "a series with itself";
  panel.replaceChildren(
    element("h3", "", x, joiner, y),
    element("p", "hint", [...new Set(groups)].join(" · ")),
    element("p", "", element("b", "", classChip(code)), `: ${meaning}`),
  );
  if (!Number.isNaN(value("support_lower", i, j))) panel.append(...supportBar(i, j, x, y));
  const shown = Object.keys(fields).filter(
    (name) => !/^(dependence|status|cautions|support_.*)$/.test(name) && (code || name === "n_obs"),
  );
  panel.append(table(["", "#"], shown.map((name) => [fields[name].caption, formatted(name, i, j)])));
  const cautions = Object.entries(report.cautions).filter(([bit]) => value("cautions", i, j) & bit);
  if (cautions.length) panel.append(element("p", "notice", `Cautions: ${cautions.map(([, name]) => name).join(", ")}`));
}

function supportBar(i, j, x, y) {
  const [a, b] = [value("support_lower", i, j), value("support_upper", i, j)];
  const bar = element("i");
  Object.assign(bar.style, { left: `${100 * a}%`, width: `${100 * (b - a)}%` });
  const captions = [`${shorten(y)} alone`, `support [${a.toFixed(2)}, ${b.toFixed(2)}]`, `${shorten(x)} alone`];
  return [element("div", "support", bar), element("div", "ends", ...captions.map((text) => element("small", "", text)))];
}

function pin(pair) {
  state.pinned = pair;
  showPair(pair);
  markMatrix();
}

function goToPair(i, j) {
  pin([i, j]);
  zoomToCell(i, j);
  byId("explorer").scrollIntoView({ block: "nearest" });
}

function goToSeries(series) {
  [byId("search").value, byId("partner").value] = [series.label, ""];
  search(series);
  byId("explorer").scrollIntoView({ block: "nearest" });
}

// The series spelled so, or failing that those whose names hold the text.
function matches(text) {
  const wanted = text.trim().toLowerCase();
  const tests = [
    (label) => label === text,
    (label) => label.toLowerCase() === wanted,
    (label) => label.toLowerCase().includes(wanted),
  ];
  return tests.map((test) => allSeries.filter(({ label }) => test(label))).find((found) => found.length) ?? [];
}

function search(chosen) {
  const [text, partnerText] = [byId("search").value, byId("partner").value];
  const found = chosen ? [chosen] : text.trim() ? matches(text) : [];
  // One label may name a series on each side; the row is shown first.
  state.series = found.length && found.every(({ label }) => label === found[0].label) ? found[0] : null;
  pin(null);
  listPartners();
  if (state.series) {
    const { i, j } = state.series;
    const partners = partnerText.trim() ? matches(partnerText) : [];
    const pairs = partners.map((other) => (i >= 0 && other.j >= 0 ? [i, other.j] : [other.i, j]));
    const usable = pairs.filter((pair) => Math.min(...pair) >= 0);
    if (usable.length === 1) return goToPair(...usable[0]);
    if (partnerText.trim()) {
      const problem = usable.length ? `${count(usable.length)} series match` : "No pair with";
      byId("found").prepend(element("p", "notice", `${problem} “${partnerText}”.`));
    }
    const [closest] = cellsOf(state.series);
    if (closest) pin(closest.pair);
    zoomToCell(...(closest?.pair ?? [i, j]));
  } else if (text.trim()) {
    const heading = found.length ? `${count(found.length)} series match` : "No series matches";
    byId("found").replaceChildren(element("p", "", `${heading} “${text}”.`), names(found.slice(0, MOST_LISTED)));
  } else {
    zoomTo([0, nX], [0, nY]);
  }
}

function names(series) {
  return element("div", "names", ...series.flatMap((one) => [link(one.label, () => goToSeries(one)), " "]));
}

// A series' pairs, the closest first.
function cellsOf({ i, j }) {
  const inRow = i >= 0 ? report.y.labels.map((label, other) => ({ label, pair: [i, other] })) : [];
  const inColumn = j >= 0 ? report.x.labels.map((label, other) => ({ label, pair: [other, j] })) : [];
  const cells = [...inRow, ...inColumn.filter(({ pair }) => !(report.symmetric && i >= 0 && yOfX[pair[0]] >= 0))];
  const near = (pair) =>
    ("chi" in fields ? value("chi", ...pair) : value("support_lower", ...pair) - value("support_upper", ...pair)) || 0;
  return cells
    .filter(({ pair }) => yOfX[pair[0]] !== pair[1])
    .map((cell) => ({ ...cell, code: value("dependence", ...cell.pair), near: near(cell.pair) }))
    .sort((a, b) => b.code - a.code || b.near - a.near);
}

function listPartners() {
  if (!state.series) return byId("found").replaceChildren();
  const cells = cellsOf(state.series);
  const tally = report.classes
    .map(({ name }, code) => [cells.filter((cell) => cell.code === code).length, name])
    .filter(([n]) => n)
    .map(([n, name]) => `${count(n)} ${name}`);
  const rows = cells.slice(0, MOST_LISTED).map(({ label, pair }) => {
    const arrow = report.symmetric ? "" : pair[0] === state.series.i ? "→ " : "← ";
    return [link(arrow + label, () => goToPair(...pair)), ...briefCells(...pair)];
  });
  const cut = cells.length > MOST_LISTED ? `; the closest ${MOST_LISTED} are listed` : "";
  byId("found").replaceChildren(
    element("p", "", element("b", "", state.series.label), `: ${tally.reverse().join(", ") || "no pairs"}${cut}`),
    element("div", "scroll", table(["With", "Class", ...briefHeadings], rows)),
  );
}
