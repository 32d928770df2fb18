// The findings and the tables of the matrix in view.

function showStep() {
  const step = report.steps[state.step];
  byId("findings").replaceChildren(...step.findings.flatMap(([heading, text]) => [element("dt", "", heading), element("dd", "", text)]));
  byId("rechecks").textContent = step.rechecks.note;
  const total = step.counts.reduce((sum, n) => sum + n);
  showCounts(step, total);
  showTop();
  fillSection("groups", step.groups, groupTable);
  fillSection("diversifiers", step.diversifiers, diversifierTable);
  fillSection("clusters", step.clusters, clusterTable);
  const doubts = step.doubts.map(({ name, meaning, count: pairs, where }) =>
    element(
      "p",
      "",
      element("b", "", `${capitalized(name)}: ${counted(pairs, "pair")} (${percent(pairs, total)}).`),
      ` ${meaning} `,
      element("span", "hint", where && `In nearly all the pairs of ${where}.`),
    ),
  );
  byId("doubts").replaceChildren(...(doubts.length ? doubts : [element("p", "hint", step.cautions)]));
}

function showCounts({ counts, sure }, total) {
  const rows = report.classes.map(({ meaning }, code) => [
    element("div", "", element("b", "", capitalized(meaning)), element("small", "", classChip({ code }))),
    count(counts[code]),
    ...(sure ? [code ? count(sure[code]) : ""] : []),
  ]);
  const shown = rows.filter((_, code) => code || counts[0]).reverse();
  byId("legend").replaceChildren(table(["Class", "Pairs", ...(sure ? ["Sure"] : [])], shown), ...(total ? [classStack(counts)] : []));
}

// `inFull` adds the companies' names and the length of each pair's history.
function pairTable(pairs, inFull) {
  const wanted = "chi" in fields ? { chi: "χ" } : { support_lower: "â", support_upper: "b̂" };
  if (inFull || report.hasShortPairs) wanted.n_obs = report.terms.rows === "observations" ? "Rows" : capitalized(report.terms.rows);
  const columns = Object.keys(wanted).filter((name) => name in fields);
  const rows = pairs.map(([i, j]) => [
    link(pairTitle(i, j), () => goToPair(i, j), inFull && fullNames(i, j)),
    element("div", "", classChip(lookOf(i, j)), element("small", "mark", recheckOf(i, j)?.mark ?? "")),
    ...columns.map((name) => formatted(name, i, j)),
  ]);
  return table(["Pair", "Class", ...columns.map((name) => wanted[name])], rows, 2);
}

function showTop() {
  const pairs = report.steps[state.step].top[byId("which").value] ?? [];
  byId("top").replaceChildren(pairs.length ? pairTable(pairs, true) : element("p", "hint", "There is no such pair."));
}

// Show a section, and the link to it, only if the result has something for it.
function fillSection(id, found, describe) {
  for (const part of document.querySelectorAll(`#${id}-section, a[href="#${id}-section"]`)) part.hidden = !found;
  if (!found) return;
  const [hint, ...content] = describe(found);
  byId(`${id}-hint`).textContent = hint;
  byId(id).replaceChildren(...content);
}

function groupTable({ measure, sides, blocks }) {
  const groupLink = (x, y = x) => link(x === y ? x : `${x} and ${y}`, () => goToGroups(x, y));
  if (!sides) {
    const rows = blocks.map(([x, y, pairs, mean]) => [groupLink(x, y), count(pairs), mean.toFixed(2)]);
    return [`The closest groups, by the ${measure}. One name means within that group.`, table(["Groups", "Pairs", "Mean"], rows)];
  }
  const means = new Map();
  for (const [x, y, , mean] of blocks) {
    means.set(JSON.stringify([x, y]), mean);
    if (report.symmetric && report.square) means.set(JSON.stringify([y, x]), mean);
  }
  const top = Math.max(...means.values(), measure === "mean χ" ? report.topChi : 1);
  const cell = (x, y) => {
    const mean = means.get(JSON.stringify([x, y]));
    if (mean === undefined) return element("td", "number", "–");
    // The button lets a keyboard reach the cell, to which its click passes on.
    const made = element("td", `number${x === y ? " within" : ""}`, element("button", "link", mean.toFixed(2)));
    made.title = groupsTitle(x, y);
    made.addEventListener("click", () => goToGroups(x, y));
    const shade = Math.round((100 * mean) / top);
    return styled(made, { background: report.scale[shade], color: shade > 58 ? "#fff" : "", cursor: "pointer" });
  };
  const heading = element("tr", "", element("th"), ...sides[1].map((y) => element("th", "", element("span", "", y))));
  const rows = sides[0].map((x) => element("tr", "", element("td", "", groupLink(x)), ...sides[1].map((y) => cell(x, y))));
  const { moves } = report.terms;
  const direction = moves ? ` The row ${moves[0]} while the column ${moves[1]}.` : "";
  return [`The ${measure} between two groups, and in bold within one.${direction} Choose a cell to list its pairs.`, element("table", "heat", heading, ...rows)];
}

function diversifierTable({ hint, members, notes }) {
  const series = members.map((i) => allSeries[i]);
  const rows = series.map((one) => [seriesLink(one, fullName(one)), report.x.groups?.[one.i] ?? ""]);
  return [
    `${hint} They may still be extreme together.`,
    ...notes.map((note) => element("p", "notice", note)),
    table([], rows, 2),
    ...(series.length > 1 ? [element("p", "", link("Show their pairs", () => goToSeries(...series)))] : []),
  ];
}

function clusterTable({ hint, members, chi }) {
  const hasChi = chi.some((mean) => mean !== null);
  const rows = members.map((cluster, n) => {
    const series = cluster.map((i) => allSeries[i]);
    const size = series.length <= MOST_CHOSEN ? link(count(series.length), () => goToSeries(...series)) : count(series.length);
    return [names(series), size, ...(hasChi ? [chi[n]?.toFixed(2) ?? "–"] : [])];
  });
  return [hint, ...(rows.length ? [table(["Series", "Size", ...(hasChi ? ["Mean χ"] : [])], rows)] : [])];
}
