// The search: one series and its partners, or several and the pairs among them.

const MOST_LISTED = 500;
const MOST_CHOSEN = 200;

// Case and the mark before a share class do not matter, so that BRK.B finds BRK-B.
const loosely = (text) => text.trim().toLowerCase().replace(/[-./_]/g, ".");
const fullName = ({ side, at }) => side.names?.[at];
const textsOf = ({ side, at }) => side.columns.map(([, values]) => loosely(values[at]));

// The series with that label, or failing that with that name or group, or with the text in one.
function matches(text) {
  const wanted = loosely(text);
  const tests = [
    (series) => series.label === text,
    (series) => loosely(series.label) === wanted,
    (series) => textsOf(series).includes(wanted),
    (series) => textsOf(series).some((known) => ` ${known}`.includes(` ${wanted}`)),
    (series) => [loosely(series.label), ...textsOf(series)].some((known) => known.includes(wanted)),
  ];
  return tests.map((test) => allSeries.filter(test)).find((found) => found.length) ?? [];
}

// A name may hold a comma or a space, so the text is split only if it matches nothing as a whole.
function terms(text) {
  if (matches(text).length) return [text];
  const separator = /[,;]/.test(text) ? /[,;]/ : /\s+/;
  return text.split(separator).map((term) => term.trim()).filter(Boolean);
}

function search() {
  const text = byId("search").value;
  const found = (text.trim() ? terms(text) : []).map((term) => ({ term, series: matches(term) }));
  const unknown = found.filter(({ series }) => !series.length).map(({ term }) => `“${term}”`);
  const series = [...new Set(found.flatMap((each) => each.series))];
  const problems = [
    unknown.length && `No series matches ${unknown.join(", ")}.`,
    series.length > MOST_CHOSEN && `${count(series.length)} series match. Type more.`,
  ];
  choose(series.length > MOST_CHOSEN ? [] : series);
  byId("found").prepend(...problems.filter(Boolean).map((problem) => element("p", "notice", problem)));
}

function choose(series) {
  state.chosen = series;
  arrangeMatrix();
  const [closest] = listChosen();
  pin(closest ?? (series.length ? null : (report.steps[state.step].top.all[0] ?? null)));
  if (closest && series.length === 1) zoomToCell(...closest);
}

function goToSeries(...series) {
  byId("search").value = series.map(({ label }) => label).join(", ");
  choose(series);
  byId("explorer").scrollIntoView({ block: "nearest" });
}

const seriesLink = (series, detail) => link(series.label, () => goToSeries(series), detail);
const names = (series) => element("div", "names", ...series.flatMap((one) => [seriesLink(one), " "]));

// As `least_chi` in stats/chance.py, or χ itself if the page does not hold what it rests on.
function leastChi(i, j) {
  const [chi, k, n] = ["chi", "n_extremes", "n_obs"].map((name) => value(name, i, j));
  if (!(k && n)) return chi;
  const w = report.errorsNeeded ** 2 / k;
  const bound = (chi + w / 2 - Math.sqrt(w * chi * (1 - chi) + (w * w) / 4)) / (1 + w);
  return (bound - k / n) / (1 - k / n);
}

// The pairs between two sets of series, each once, ranked as `closeness` in result/tables.py does.
function pairsBetween(some, others) {
  const pairs = new Map();
  const add = (i, j) => {
    if (i < 0 || j < 0 || yOfX[i] === j) return;
    const key = isMirror(i, j) ? xOfY[j] * nY + yOfX[i] : i * nY + j;
    if (!pairs.has(key)) pairs.set(key, [i, j]);
  };
  for (const one of some) for (const other of others) add(one.i, other.j);
  for (const one of some) for (const other of others) add(other.i, one.j);
  const score = (pair) => {
    const width = value("support_upper", ...pair) - value("support_lower", ...pair) || 0;
    const { code } = lookOf(...pair);
    const hasEnough = value("n_extremes", ...pair) >= report.enoughExtremes;
    return !code ? -Number.MAX_VALUE : "chi" in fields ? leastChi(...pair) : code - width / 2 + hasEnough * report.classes.length;
  };
  return [...pairs.values()].map((pair) => [score(pair), pair]).sort((a, b) => b[0] - a[0]).map(([, pair]) => pair);
}

// List the pairs of the chosen series, and give them, the closest first.
function listChosen() {
  const { chosen } = state;
  byId("found").replaceChildren();
  if (!chosen.length) return [];
  const alone = chosen.length === 1;
  const pairs = pairsBetween(chosen, alone ? allSeries : chosen);
  const tally = report.classes
    .map(({ name }, code) => [pairs.filter((pair) => lookOf(...pair).code === code).length, name])
    .filter(([n]) => n)
    .map(([n, name]) => `${count(n)} ${name}`)
    .reverse();
  const sure = pairs.map((pair) => lookOf(...pair)).filter(({ code, unsure }) => code && !unsure).length;
  const remarks = [
    tally.join(", ") || "no pairs",
    "confidence" in fields && pairs.length && `${count(sure)} sure`,
    pairs.length > MOST_LISTED && `the closest ${MOST_LISTED} are listed`,
  ];
  const who = alone ? [chosen[0].label, fullName(chosen[0])].filter(Boolean).join(", ") : `${count(chosen.length)} series`;
  byId("found").append(element("p", "", element("b", "", who), `: ${remarks.filter(Boolean).join("; ")}`));
  if (!alone && chosen.length <= 12) {
    byId("found").append(element("p", "names", ...chosen.flatMap((series) => [seriesLink(series, fullName(series)), " "])));
  }
  if (pairs.length > 1) byId("found").append(element("div", "scroll", pairTable(pairs.slice(0, MOST_LISTED), false)));
  return pairs;
}
