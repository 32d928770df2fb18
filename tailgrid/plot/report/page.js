// The controls, and the tables of the matrix in view.

const linkedName = report.classes[report.linked].name;

function showFindings() {
  const step = report.steps[state.step];
  const total = step.counts.reduce((sum, n) => sum + n);
  const kind = report.symmetric ? "pair" : "ordered pair";
  byId("subject").textContent = `${report.subject}, ${counted(total, kind)}.`;
  const tiles = report.classes.map(({ meaning }, code) => {
    const tally = ` ${count(step.counts[code])} (${percent(step.counts[code], total)})`;
    return element("div", "", element("b", "", classChip(code)), tally, element("small", "", meaning));
  });
  byId("legend").replaceChildren(...tiles.reverse());
  showTop();
  showGroups(step);
  showSets(step);

  const nCautions = step.doubts.length + byId("notes").children.length;
  byId("to-cautions").textContent = nCautions ? counted(nCautions, "caution") : "";
  const doubts = step.doubts.map(({ name, meaning, pairs, series }) => [name, count(pairs), percent(pairs, total), meaning, series]);
  byId("doubts").replaceChildren(
    doubts.length
      ? table(["Caution", "#Pairs", "#Share", "Meaning", "In nearly all the pairs of"], doubts)
      : element("p", "hint", "No pair has a caution."),
  );
}

function showTop() {
  const step = report.steps[state.step];
  const pairs = byId("between").checked ? step.topBetween : step.top;
  byId("top-hint").textContent = `${counted(pairs.length, "pair")}, by class and then by ${report.paper ? "narrowest support" : "χ"}.`;
  const rows = pairs.map(([i, j]) => [
    link(report.x.labels[i] + joiner + report.y.labels[j], () => goToPair(i, j)),
    ...briefCells(i, j),
    formatted("n_obs", i, j),
  ]);
  byId("top").replaceChildren(table(["Pair", "Class", ...briefHeadings, "#n"], rows));
}

// Show a section only if the result has something for it.
function fillSection(id, present, hint, content) {
  byId(id).closest("section").hidden = !present;
  if (!present) return;
  byId(`${id}-hint`).textContent = hint();
  byId(id).replaceChildren(content());
}

function showGroups({ groups }) {
  const row = ({ name, size, within, between }) => [link(name, () => goToGroup(name)), count(size), percent(...within), percent(...between)];
  fillSection(
    "groups",
    groups,
    () => `The share of determined pairs that are at least ${linkedName}.`,
    () => table(["Group", "#Series", "#Within it", "#With others"], groups.map(row)),
  );
}

function goToGroup(name) {
  byId("order").value = state.order = "group";
  arrangeMatrix();
  const span = (side) => side.blocks.find(([group]) => group === name)?.slice(1) ?? [0, side.order.length];
  zoomTo(span(view.rows), span(view.columns));
  byId("explorer").scrollIntoView({ block: "nearest" });
}

function showSets({ clusters, diversifiers }) {
  const linksTo = (members) => names(members.map((i) => allSeries[i]));
  fillSection(
    "clusters",
    clusters,
    () => `${counted(clusters.length, "cluster")}, in which half or more of the pairs are at least ${linkedName}.`,
    () => table(["#", ""], clusters.map((members) => [count(members.length), linksTo(members)])),
  );
  fillSection(
    "diversifiers",
    diversifiers,
    () =>
      `${count(diversifiers.length)} series with every pair below ${linkedName} and none undetermined; no other can be ` +
      "added. They may still fall together on less extreme days.",
    () => linksTo(diversifiers),
  );
}

function offer(id, choices, onChange) {
  const select = byId(id);
  select.append(...choices.map(([key, text]) => new Option(text, key)));
  select.parentElement.hidden = choices.length < 2;
  select.addEventListener("change", () => onChange(select.value));
}

function showNotices(...notices) {
  byId("notice").textContent = notices.filter(Boolean).join(" ");
  byId("notice").hidden = !byId("notice").textContent;
}

async function start() {
  showNotices(
    report.paper &&
      "The paper's method never finds a pair independent, and its class may change with the seed or with the order " +
        "of the pair. The row is x and the column is y.",
    leftOut.length && `To stay small, this report leaves out ${leftOut.join(", ")}, which the result holds.`,
  );
  await Promise.all([createMatrix(), ...Object.values(fields).map(unpack)]);

  const orderNames = { group: "by group", cluster: "by similarity", given: "as given" };
  [state.order] = Object.keys(report.orders);
  offer("order", Object.keys(report.orders).map((key) => [key, orderNames[key]]), (key) => {
    state.order = key;
    arrangeMatrix();
  });
  const colors = [["dependence", "class"], ["chi", "χ"], ["confidence", "confidence"]];
  offer("color", colors.filter(([name]) => name in fields), (name) => {
    state.color = name;
    byId("ramp").hidden = name === "dependence";
    paintMatrix();
  });
  offer("step", report.steps.map(({ name }, n) => [n, name]), (n) => {
    state.step = Number(n);
    paintMatrix();
    showFindings();
    showPair(state.pinned);
    listPartners();
  });
  byId("step").value = state.step;
  byId("ramp").firstElementChild.style.background = `linear-gradient(to right, ${report.scale})`;
  for (const { label } of allSeries) byId("names").append(new Option("", label));
  for (const id of ["search", "partner"]) byId(id).addEventListener("input", () => search());
  byId("between").parentElement.hidden = !report.steps[0].topBetween;
  byId("between").addEventListener("change", showTop);
  byId("reset").addEventListener("click", () => {
    byId("search").value = byId("partner").value = "";
    search();
  });

  showFindings();
  arrangeMatrix();
  fitMatrix();
  showPair(null);
  document.body.dataset.ready = "true";
}

start().catch((error) => {
  showNotices(`This browser could not draw the report (${error}). Open it in a current one.`);
  throw error;
});
