// The table of all pairs as a CSV file. Its text comes from `columns`, which was made safe against
// spreadsheet formulas when the report was written.

const quoted = (text) => `"${text.replaceAll('"', '""')}"`;

function pairsAsCsv() {
  const figures = figureNames();
  const [x, y] = [report.x, report.y].map(({ labels, columns }) => ({
    headings: columns.map(([name]) => quoted(name)),
    cells: labels.map((_, at) => columns.map(([, values]) => quoted(values[at]))),
  }));
  // The two labels come first, and then what else is known of each series.
  const interleaved = ([first, ...restOfX], [second, ...restOfY]) => [first, second, ...restOfX, ...restOfY];
  const number = (name, i, j) => formatted(name, i, j).replace("< 0.001", "0.000").replace(/[,–]/g, "");
  const line = (i, j) => {
    const cautions = Object.entries(report.cautions).filter(([bit]) => value("cautions", i, j) & bit);
    const codes = [
      report.classes[lookOf(i, j).code].name,
      report.statusNames[value("status", i, j)],
      cautions.map(([, name]) => name.replaceAll(" ", "_")).join(" "),
    ];
    return `${[...interleaved(x.cells[i], y.cells[j]), ...codes, ...figures.map((name) => number(name, i, j))]}\r\n`;
  };
  // Excel needs the byte order mark to read UTF-8.
  const parts = [`\ufeff${[...interleaved(x.headings, y.headings), "dependence", "status", "cautions", ...figures]}\r\n`];
  for (let i = 0; i < nX; i++) {
    const partners = [...Array(nY).keys()].filter((j) => yOfX[i] !== j && !isMirror(i, j));
    parts.push(partners.map((j) => line(i, j)).join(""));
  }
  return new Blob(parts, { type: "text/csv" });
}

function downloadPairs() {
  const anchor = element("a");
  anchor.href = URL.createObjectURL(pairsAsCsv());
  anchor.download = `${["pairs", report.steps[state.step].name].join(" ").trim().replace(/[^\w-]+/g, "-")}.csv`;
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60_000);
}
