// What a typed text means: which series it names, or among which the reader must choose.

const LEGAL_FORMS = /( (,|and|inc|incorporated|corp|corporation|co|company|companies|plc|ltd|limited|group|holdings|the|class \w))+$/;
const BETWEEN_NAMES = /(\s*[,;]\s*(?:and\s+)?|\s+(?:and|&|\+|with|vs\.?|versus|against)(?:\s+|$))/i;

// Case, a leading $ and the mark before a share class do not matter, so that BRK.B finds BRK-B.
const looseLabel = (text) => text.trim().toLowerCase().replace(/^\$(?=\p{L})/u, "").replace(/[-./_:\s]+/g, ".");

// The words of a name, without accents or punctuation but for commas. "ExxonMobil" has two.
function wordsOf(text) {
  const plain = text.normalize("NFKD").replace(/[\u0300-\u036f'’]/g, "").replaceAll("&", " and ");
  const apart = plain.replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, " ");
  return apart.toLowerCase().match(/[\p{L}\p{M}\p{N}]+|,/gu) ?? [];
}

// Spaces and the legal form do not matter: "Coca Cola" is the whole of "Coca-Cola Company (The)".
const wholeName = (words) => words.join(" ").replace(/^the /, "").replace(LEGAL_FORMS, "").replaceAll(" ", "");

// All that can be searched for: each series by its label and name, and each group by its name.
const entries = (() => {
  const entry = (text, name, members, isGroup) => {
    const [label, words] = [isGroup ? null : looseLabel(text), wordsOf(name ?? "")];
    // The name from each of its words to its end.
    const endings = words.map((_, n) => words.slice(n).join(""));
    const initials = words.map((word) => (word === "and" ? word : word[0])).join("");
    return { text, name, members, isGroup, label, words, endings, initials, whole: wholeName(words) };
  };
  const groups = new Map();
  for (const series of allSeries) {
    const texts = series.side.groupings.map((values) => values[series.at]);
    for (const text of new Set(texts.filter(Boolean))) {
      if (!groups.has(text)) groups.set(text, []);
      groups.get(text).push(series);
    }
  }
  return [
    ...allSeries.map((series) => entry(series.label, fullName(series), [series], false)),
    ...[...groups].map(([text, members]) => entry(text, text, members, true)),
  ];
})();

// The entries of which the text is the whole label or the whole name.
function wholeMatches(text) {
  const [label, words] = [looseLabel(text), wordsOf(text)];
  const [inFull, name] = [words.join(""), wholeName(words)];
  const tests = [
    (entry) => entry.text === text && !entry.isGroup,
    (entry) => entry.text === text,
    (entry) => entry.label === label || (inFull && entry.endings[0] === inFull),
    (entry) => name && entry.whole === name,
  ];
  return tests.map((test) => entries.filter(test)).find((found) => found.length) ?? [];
}

// The entries whose name has the text as a run of whole words, as "JPMorgan Chase" has "JP Morgan".
function wordMatches(text) {
  const letters = wordsOf(text).join("");
  const hasRun = ({ endings }) => endings.some((ending) => ending.startsWith(letters) && [...endings, ""].includes(ending.slice(letters.length)));
  return letters.length > 2 ? entries.filter(hasRun) : [];
}

// The entries that a text such as "J & J" abbreviates.
function initialMatches(text) {
  const letters = wordsOf(text).join("");
  return /^.and.$/u.test(letters) ? entries.filter(({ initials }) => initials === letters) : [];
}

// The entries that come near, the nearest first. They are offered and never assumed, since AA, say,
// may be a company that is absent and not the start of AAPL.
function nearMatches(text) {
  const [label, words] = [looseLabel(text), wordsOf(text)];
  const letters = words.join("") || label;
  const tests = [
    (entry) => entry.label?.startsWith(label) || (entry.isGroup && entry.whole.startsWith(letters)),
    (entry) => entry.endings[0]?.startsWith(letters),
    (entry) => entry.endings.some((ending) => ending.startsWith(letters)),
    (entry) => entry.label?.includes(label) || entry.words.filter((word) => word !== "and").join("").includes(letters),
  ];
  const found = new Set(tests.flatMap((test) => entries.filter(test)));
  if (found.size) return [...found];
  // Failing those, the entries that begin as it does, and then those with one of its words, the rarest first.
  const begins = (known) => letters.length > 3 && known?.startsWith(letters.slice(0, 4));
  const byWord = words
    .filter((word) => word.length > 1 && !LEGAL_FORMS.test(` ${word}`))
    .map((word) => entries.filter((entry) => entry.label === word || entry.words.includes(word)));
  const alike = entries.filter((entry) => begins(entry.label) || begins(entry.endings[0]));
  return [...new Set([...alike, ...byWord.sort((a, b) => a.length - b.length).flat()])];
}

// Read words as series, as in "JPM Wells Fargo". Give null unless each has just one meaning. A part
// of a name must have `fewestWords`.
function asSeveralSeries(words, fewestWords) {
  const byLabel = words.map((word) => wholeMatches(word).filter(({ label }) => label === looseLabel(word)));
  if (byLabel.every((found) => found.length === 1)) return byLabel.flat();
  for (let n = Math.min(words.length, 6); n > 0; n--) {
    const text = words.slice(0, n).join(" ");
    const whole = wholeMatches(text);
    const [only, other] = whole.length || n < fewestWords ? whole : wordMatches(text);
    if (!only || other || only.isGroup) continue;
    const rest = asSeveralSeries(words.slice(n), fewestWords);
    return rest && [only, ...rest];
  }
  return null;
}

// Give `sure`, the entries that one term certainly means, or else `offers`, those that it may mean.
function meaningOf(term) {
  const whole = wholeMatches(term);
  if (whole.length) return whole.length === 1 ? { sure: whole } : { offers: whole };
  const splitAt = (separator, fewestWords) => asSeveralSeries(term.split(separator).filter(Boolean), fewestWords) ?? [];
  const [named, several, abbreviated] = [wordMatches(term), splitAt(/\s+/, 2), initialMatches(term)];
  // In "JPM v XOM" the v may be "versus", or the label V.
  const isPlain = !/\s[vx]\s/.test(term) && !abbreviated.length;
  if (isPlain && several.length > 1 && !named.length) return { sure: several };
  if (isPlain && several.length < 2 && named.length === 1) return { sure: named };
  // JPM/BAC and "Ford Tesla" are probably pairs, but BRK-B and "Delta Apparel" are not.
  const lists = [splitAt(/\s(?:[vx]|and)\s|[\s/&-]+/, 1), several].map((list) => [...new Set(list)]).filter((list) => list.length > 1);
  const texts = new Set(lists.map((list) => list.map(({ text }) => text).join(", ")));
  const singles = new Set(abbreviated.length ? abbreviated : [...named.filter(({ isGroup }) => isGroup), ...named, ...nearMatches(term)]);
  return { offers: [...[...texts].map((text) => ({ text })), ...singles] };
}

// Split a text at commas and at words such as "and", except where they are part of a name.
// Each term has its meaning, and the text `before` and `after` it.
function readSearch(text) {
  // The separators are at the odd places.
  const pieces = text.trim().split(BETWEEN_NAMES);
  const span = (from, to) => pieces.slice(from, to).join("");
  const isOneName = (term) => [wholeMatches, wordMatches, initialMatches].some((matches) => matches(term).length);
  const terms = [];
  for (let from = 0; from < pieces.length; from += 2) {
    if (!pieces[from]) continue;
    let last = Math.min(from + 10, pieces.length - 1);
    while (last > from && !(pieces[last] && isOneName(span(from, last + 1)))) last -= 2;
    const term = span(from, last + 1);
    terms.push({ term, before: span(0, from), after: span(last + 1), ...meaningOf(term) });
    from = last;
  }
  return terms;
}
