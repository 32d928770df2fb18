// The panel of one pair: its class, its scatter plot, the reason for the class, and its figures.

function showPair(pair) {
  const panel = byId("pair");
  panel.hidden = !pair;
  if (!pair) return;
  const [i, j] = pair;
  const look = lookOf(i, j);
  const groups = [...new Set([report.x.groups?.[i], report.y.groups?.[j]].filter(Boolean))].join(" · ");
  const wasOpen = panel.querySelector("details")?.open ?? false;
  panel.replaceChildren(
    element("h3", "", pairTitle(i, j)),
    element("p", "hint", [fullNames(i, j), groups].filter(Boolean).join(" — ")),
  );
  if (look.code && yOfX[i] === j) return panel.append(element("p", "", "A series with itself."));
  const meaning = report.statuses[value("status", i, j)] ?? report.classes[look.code].meaning;
  const gloss = look.unsure ? `Unsure, but the class says: ${meaning}` : capitalized(meaning);
  const { figure, sentence, listing } = evidenceFor(i, j);
  const verdict = element("div", "", element("p", "", element("b", "", `${gloss}. `), classChip(look)));
  if (look.code) verdict.append(...certainty(i, j, look), ...closeness(i, j, look), ...sentence, ...recheck(i, j));
  const cautions = Object.entries(report.cautions).filter(([bit]) => value("cautions", i, j) & bit);
  if (cautions.length) verdict.append(element("p", "notice", `Cautions: ${cautions.map(([, name]) => name).join(", ")}`));

  const shown = figureNames().filter((name) => look.code || name === "n_obs");
  const figures = table([], shown.map((name) => [fields[name].caption, formatted(name, i, j)]));
  const details = element("details", "", element("summary", "", "All figures"), figures);
  details.open = wasOpen;
  const angles = element("div", "", ...(look.code ? supportBar(i, j) : []), details);
  const parts = figure.matches("figure") ? [verdict, figure, angles, element("div", "", ...listing)] : [verdict, element("div", "", figure, ...listing), angles];
  panel.append(element("div", "evidence", ...parts));
}

function recheck(i, j) {
  const found = recheckOf(i, j);
  const text = found?.text ?? report.steps[state.step].rechecks.notMade;
  return text ? [element("p", `recheck ${found ? (found.mark ? "notice" : "") : "hint"}`, text)] : [];
}

const figureNames = () => Object.keys(fields).filter((name) => !["look", "status", "cautions"].includes(name));

function certainty(i, j, { code, unsure, runnerUp }) {
  if (!("confidence" in fields)) return [];
  const probability = (of) => value(`prob_${report.classes[of].name}`, i, j);
  const confidence = chance(value("confidence", i, j));
  const isLimited = value("cautions", i, j) & report.limit.cautions && value("confidence", i, j) === report.limit.confidence;
  const agreement = report.findsIndependence ? `${confidence} of resamples agree` : `its confidence is ${confidence}`;
  const byTests = isLimited ? `a caution holds its confidence at ${confidence}` : agreement;
  let text = `${unsure ? "Unsure" : "Sure"}: ${report.byProbability ? `its probability is ${confidence}` : byTests}`;
  if (report.byProbability && runnerUp && "prob_weak" in fields) {
    text += `, against ${chance(probability(runnerUp))} for ${report.classes[runnerUp].name}`;
  }
  const likeliest = [1, 2, 3, 4].reduce((best, of) => (probability(of) > probability(best) ? of : best), code);
  if (likeliest !== code) text += `. The most probable class is ${report.classes[likeliest].name} (${chance(probability(likeliest))})`;
  const bar = "prob_weak" in fields ? [classStack([0, 1, 2, 3, 4].map((of) => (of ? probability(of) : 0)))] : [];
  return [...bar, element("p", "certainty", `${text}.`)];
}

// A bar in which each class has the width of its amount.
function classStack(amounts) {
  const parts = amounts.map((amount, code) => styled(element("i", `class-${code}`), { flex: `${1000 * amount} 0 0` }));
  return element("div", "stack", ...parts.reverse());
}

function closeness(i, j, { opposite }) {
  if (!("chi" in fields)) return [];
  const error = "chi_se" in fields ? ` ± ${formatted("chi_se", i, j)}` : "";
  const basis = "n_obs" in fields ? `, on ${formatted("n_obs", i, j)} ${report.terms.rows}` : "";
  const parts = [element("b", "", `χ = ${formatted("chi", i, j)}`), `${error}${basis}.`];
  if (opposite && "same_sign" in fields) {
    parts.push(` In ${Math.round(100 * (1 - value("same_sign", i, j)))}% of the joint extremes they move in opposite directions.`);
  }
  return [element("p", "", ...parts)];
}

function supportBar(i, j) {
  const [a, b] = [value("support_lower", i, j), value("support_upper", i, j)];
  const hasSupport = !Number.isNaN(a + b);
  const span = (kind, from, to) => styled(element("i", kind), { left: `${100 * from}%`, width: `${100 * (to - from)}%` });
  const errors = [[a, value("support_lower_se", i, j)], [b, value("support_upper_se", i, j)]]
    .filter(([, error]) => error > 0)
    .map(([end, error]) => span("error", end - error, end + error));
  const ends = [`${shorten(report.y.labels[j])} alone`, "both alike", `${shorten(report.x.labels[i])} alone`];
  const [low, high] = [value("core_lower", i, j), value("core_upper", i, j)];
  const hasCore = !Number.isNaN(low + high);
  if (!hasSupport && !hasCore) return [];
  const range = (from, to) => `[${from.toFixed(2)}, ${to.toFixed(2)}]`;
  const nearAxes = "n_near_axes" in fields ? `, and ${formatted("n_near_axes", i, j)} are near an axis` : "";
  const captions = [
    hasCore ? `95% of the extremes lie in ${range(low, high)} (dark)${nearAxes}.` : "",
    hasSupport ? `The ${report.findsIndependence ? "class's" : "estimated"} support is ${range(a, b)}${errors.length ? ", and thin lines give ± 1 standard error" : ""}.` : "",
    `Angles are ${report.angleScale}.`,
  ];
  return [
    element("small", "", captions.filter(Boolean).join(" ")),
    element("div", "support", ...(hasSupport ? [span("", a, b)] : []), ...(hasCore ? [span("core", low, high)] : []), ...errors),
    element("div", "ends", ...ends.map((text) => element("small", "", text))),
  ];
}

function pin(pair) {
  state.pinned = pair;
  showPair(pair);
  markMatrix();
}

function goToPair(i, j) {
  pin([i, j]);
  if (state.chosen.length < 2 && !state.between) zoomToCell(i, j);
  revealPair();
}

const revealPair = () => byId("pair").scrollIntoView({ block: "nearest" });
