// The controls, and the start of the page.

function offer(id, choices, selected, onChange) {
  const select = byId(id);
  select.append(...choices.map(([key, text]) => new Option(text, key)));
  select.value = selected;
  select.parentElement.hidden = choices.length < 2;
  select.addEventListener("change", () => onChange(select.value));
}

function showNotice(id, text) {
  byId(id).textContent = text;
  byId(id).hidden = false;
}

function connectControls() {
  const orderNames = { group: "by group", cluster: "by similarity", given: "as given" };
  offer("order", Object.keys(report.orders).map((key) => [key, orderNames[key]]), state.order, (key) => {
    state.order = key;
    arrangeMatrix();
  });
  const numbers = [["chi", "χ"], ["confidence", "confidence"]].filter(([name]) => name in fields);
  offer("color", [["dependence", "class"], ...numbers], state.color, (name) => {
    state.color = name;
    paintMatrix();
  });
  offer("step", report.steps.map(({ name }, n) => [n, name]), state.step, (n) => {
    state.step = Number(n);
    paintMatrix();
    showStep();
    showPair(state.pinned);
    listChosen();
  });
  const lists = [
    ["hedges", "only hedges"],
    ["book", "only within the book"],
    ["all", "all pairs"],
    ["between", "only between groups"],
    ["opposite", "only opposite moves"],
  ].filter(([key]) => report.steps.some(({ top }) => key in top));
  offer("which", lists, lists[0][0], showTop);
  byId("search").addEventListener("input", search);
  byId("download").addEventListener("click", downloadPairs);
  byId("reset").addEventListener("click", () => {
    const { pinned } = state;
    byId("search").value = "";
    search();
    if (pinned) pin(pinned);
  });
}

// The book's tables are written without the script. Their series get a link here.
function linkHoldings() {
  const byLabel = new Map(allSeries.map((series) => [series.label, series]));
  for (const button of document.querySelectorAll("[data-series]")) {
    const series = byLabel.get(button.dataset.series);
    if (series) button.addEventListener("click", () => goToSeries(series));
    else button.replaceWith(...button.childNodes);
  }
}

async function start() {
  await Promise.all([createMatrix(), unpackExtremes(), ...Object.values(fields).map(unpackField)]);
  if (leftOut.length) showNotice("left-out", `To stay small, this report leaves out ${leftOut.join(", ")}, which the result holds.`);
  [state.order] = Object.keys(report.orders);
  if (report.filling && "chi" in fields) state.color = "chi";
  connectControls();
  linkHoldings();
  showStep();
  // A matrix too large to name its series opens on the book's own.
  const held = allSeries.filter(({ label }) => report.held.includes(label));
  const onBook = nX > MOST_IN_CLOSE_UP && held.length > 1 && held.length <= MOST_CHOSEN;
  if (onBook) byId("search").value = held.map(({ label }) => label).join(", ");
  choose(onBook ? held : []);
  fitMatrix();
  document.body.dataset.ready = "true";
}

start().catch((error) => {
  showNotice("failure", `This browser could not draw the report (${error}). Open it in a current one.`);
  throw error;
});
