// The lists of pairs: one series and its partners, those among several, or those between two sets.

const MOST_LISTED = 500;
const MOST_CHOSEN = 200;
const MOST_OFFERED = 12;

function search() {
  const terms = readSearch(byId("search").value);
  const meant = [...new Set(terms.flatMap(({ sure }) => sure ?? []))];
  const series = [...new Set(meant.flatMap(({ members }) => members))];
  const questions = terms.filter(({ sure }) => !sure).map(question);
  // "XOM and Utilities" asks for the pairs of XOM, and not for those among the utilities.
  const isBetween = meant.length === 2 && meant.some(({ isGroup }) => isGroup);
  const between = isBetween ? { title: `${meant[0].text} and ${meant[1].text}`, sets: meant.map(({ members }) => members) } : null;
  const tooMany = series.length > MOST_CHOSEN;
  if (tooMany && !between) questions.push(element("p", "notice", `${count(series.length)} series match, and up to ${MOST_CHOSEN} can be compared.`));
  choose(tooMany ? [] : series, { between, isInDoubt: questions.length > 0 });
  byId("found").prepend(...questions);
}

// Say that a term is unknown or has several meanings. Choosing one puts it in the term's place.
function question({ term, before, after, offers }) {
  if (!offers.length) return element("p", "notice", `No series matches “${term}”.`);
  const links = offers.slice(0, MOST_OFFERED).flatMap(({ text, name, members, isGroup }) => {
    const take = () => {
      byId("search").value = before + text + after;
      search();
    };
    return [link(text, take, isGroup ? `a group of ${count(members.length)}` : name), " "];
  });
  const rest = offers.length > MOST_OFFERED ? [`and ${count(offers.length - MOST_OFFERED)} more. Type on to narrow them down.`] : [];
  return element("div", "notice offers", `By “${term}”, do you mean:`, element("div", "names", ...links, ...rest));
}

// While a part of the search `isInDoubt`, no pair is opened, since it might not be the one meant.
function choose(series, { between = null, isInDoubt = false } = {}) {
  Object.assign(state, { chosen: series, between });
  arrangeMatrix();
  const [closest] = listChosen();
  const opened = isInDoubt ? null : series.length || between ? closest : report.steps[state.step].top.all[0];
  pin(opened ?? null);
  if (opened && series.length === 1) zoomToCell(...opened);
}

// List the pairs of the rows in group x with the columns in group y.
function goToGroups(x, y) {
  byId("search").value = "";
  byId("order").value = state.order = "group";
  const sets = [allSeries.filter(({ i }) => report.x.groups[i] === x), allSeries.filter(({ j }) => report.y.groups[j] === y)];
  choose([], { between: { title: groupsTitle(x, y), sets, oneWay: true } });
  const span = (side, name) => side.blocks.find(([group]) => group === name)?.slice(1) ?? [0, side.order.length];
  zoomTo(span(view.rows, x), span(view.columns, y));
  byId("explorer").scrollIntoView({ block: "start" });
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
// With `oneWay`, the first set gives the rows and the second the columns.
function pairsBetween(some, others, oneWay) {
  const pairs = new Map();
  const add = (i, j) => {
    if (i < 0 || j < 0 || yOfX[i] === j) return;
    const key = isMirror(i, j) ? xOfY[j] * nY + yOfX[i] : i * nY + j;
    if (!pairs.has(key)) pairs.set(key, [i, j]);
  };
  for (const one of some) for (const other of others) add(one.i, other.j);
  if (!oneWay) for (const one of some) for (const other of others) add(other.i, one.j);
  const score = (pair) => {
    const width = value("support_upper", ...pair) - value("support_lower", ...pair) || 0;
    const { code } = lookOf(...pair);
    const hasEnough = value("n_extremes", ...pair) >= report.enoughExtremes;
    return !code ? -Number.MAX_VALUE : "chi" in fields ? leastChi(...pair) : code - width / 2 + hasEnough * report.classes.length;
  };
  return [...pairs.values()].map((pair) => [score(pair), pair]).sort((a, b) => b[0] - a[0]).map(([, pair]) => pair);
}

const groupsTitle = (x, y) => (x === y ? `Within ${x}` : `${x} ${report.symmetric ? "and" : "→"} ${y}`);

// List the pairs of the chosen series or groups, and give them, the closest first.
function listChosen() {
  const { chosen, between } = state;
  byId("found").replaceChildren();
  if (!chosen.length && !between) return [];
  const alone = chosen.length === 1;
  const pairs = between ? pairsBetween(...between.sets, between.oneWay) : pairsBetween(chosen, alone ? allSeries : chosen, false);
  const tally = report.classes
    .map(({ name }, code) => [pairs.filter((pair) => lookOf(...pair).code === code).length, name])
    .filter(([n]) => n)
    .map(([n, name]) => `${count(n)} ${name}`)
    .reverse();
  const sure = pairs.map((pair) => lookOf(...pair)).filter(({ code, unsure }) => code && !unsure).length;
  const remarks = [
    tally.join(", ") || (report.square || alone ? "no pairs" : "no pairs, since the matrix sets only its rows against its columns"),
    "confidence" in fields && pairs.length && `${count(sure)} sure`,
    pairs.length > MOST_LISTED && `the closest ${MOST_LISTED} are listed`,
  ];
  let who = alone ? [chosen[0].label, fullName(chosen[0])].filter(Boolean).join(", ") : `${count(chosen.length)} series`;
  if (between) who = `${between.title}, ${counted(pairs.length, "pair")}`;
  byId("found").append(element("p", "", element("b", "", who), `: ${remarks.filter(Boolean).join("; ")}`));
  if (chosen.length > 1 && chosen.length <= 12) {
    byId("found").append(element("p", "names", ...chosen.flatMap((series) => [seriesLink(series, fullName(series)), " "])));
  }
  if (pairs.length > (between ? 0 : 1)) byId("found").append(element("div", "scroll", pairTable(pairs.slice(0, MOST_LISTED), false)));
  return pairs;
}
