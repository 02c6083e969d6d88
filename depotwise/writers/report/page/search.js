// Finds places by their ids and names, routes by their numbers, and vehicles by their types and numbers.

// Unicode does not split these into a plain letter and an accent.
const PLAIN_LETTERS = {
  ...{ ß: "ss", æ: "ae", œ: "oe", þ: "th", ø: "o", ł: "l", đ: "d", ð: "d", ħ: "h", ı: "i", ς: "σ" },
  "’": "'",
};

// The text without capitals and accents, and with a space for each hyphen between words.
function plain(text) {
  const lower = text.toLowerCase();
  if (/^\w*$/.test(lower)) return lower;
  return lower
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .replace(/[^ -~]/g, (letter) => PLAIN_LETTERS[letter] ?? letter)
    .replace(/(.)[\s\p{Pd}]+/gu, "$1 ");
}

// Returns the marks that are called `typed`, and those whose id or name only holds it.
// Returns nothing once `isWanted()` is false.
async function findMarks(solution, typed, isWanted) {
  const text = plain(typed),
    exact = [],
    partial = [];
  const routeText = text.replace(/^(route ?)?#?(?=\d+$)/, ""),
    number = /^[1-9]\d*$/.test(routeText) ? Number(routeText) : 0;
  for (const kind of ["depot", "site", "route", "customer", "vehicle"].filter((kind) => solution.tables[kind])) {
    for await (const [first, ids, names] of solution.tables[kind].idsAndNames()) {
      if (!isWanted()) return null;
      const columns = ids === names ? [ids] : [ids, names];
      ids.forEach((_, offset) => {
        const index = first + offset;
        const words = columns.map((column) => plain(column[offset] ?? ""));
        // A route is found by its whole number, or by a part of the name that a planner gave it.
        if (kind === "route") words.shift();
        if (kind === "route" && (index + 1 === number || words.includes(routeText))) exact.push({ kind, index });
        else if (words.includes(text)) exact.push({ kind, index });
        else if (kind === "vehicle" && /^\d+$/.test(text)) return;
        else if (words.some((word) => word.includes(text))) partial.push({ kind, index });
      });
    }
  }
  return { exact, partial };
}
