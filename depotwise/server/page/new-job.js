// From a spreadsheet to a job: the file is checked again after every change.

import { json, patiently } from "./api.js";
import { field, labelOf, loadOptions, valuesOf, withFields } from "./options.js";
import { fill, h, heading, note, sentence } from "./parts.js";

const FIRST = ["capacity", "depot_cost", "max_depots", "depots", "time_limit", "name"];
const ELSEWHERE = ["file", "column", "instance", "start_from", "key"];
const USUAL_FIELDS = ["id", "latitude", "longitude", "demand", "opening_cost", "capacity"];
const SUBJECTS = { customers: "Customers", depots: "Depot sites" };

// It outlasts its screen, so that the same files can be run again with other options.
let draft;

export async function showNewJob(main, signal) {
  draft ??= new Draft(await patiently(signal, () => loadOptions(signal)));
  main.replaceChildren(h("div.line", heading("New job")), draft.form);
}

class Draft {
  constructor(options) {
    this.options = options;
    this.columns = new Map();
    this.unfolded = new Set();
    // Choosing the same file again, after correcting it, counts as cancelling.
    this.file = h("input", { type: "file", name: "file", oncancel: () => this.changed(this.file) });
    [this.verdict, this.tables, this.summary] = [
      h("div.stacked", { "aria-live": "polite" }),
      h("div.stacked"),
      h("div.stacked"),
    ];
    this.start = h("button.button.primary", "Start the job");
    const clear = h("button.button", { type: "button", onclick: () => this.clear() }, "Start over");
    this.rest = h(
      "div.halves",
      { hidden: true },
      h("div.stacked", this.verdict, this.tables, this.summary),
      h("section.card", h("h2", "Settings"), this.fields(), h("div.line", this.start, clear)),
    );
    const drop = h(
      "label.drop",
      h("b", "Drop your customers here, or choose their file"),
      h(
        "span.quiet",
        "An Excel workbook or a CSV file, with a row for each customer: its latitude, longitude and demand.",
      ),
      this.file,
    );
    this.form = h(
      "form.stacked",
      { onchange: (event) => this.changed(event.target), onsubmit: (event) => this.submit(event) },
      h("div.card", drop),
      this.rest,
    );
    this.acceptDrops();
  }

  clear() {
    this.form.reset();
    [this.verdict, this.tables, this.summary].forEach((box) => fill(box));
    this.changed(this.file);
    this.file.focus();
  }

  fields() {
    const byName = (name) => this.options.find((option) => option.name === name);
    const others = this.options.filter(
      ({ name, choices }) => ![...FIRST, ...ELSEWHERE].includes(name) && choices?.length !== 0,
    );
    const groups = [...new Set(others.map(({ group }) => group))];
    const grid = (options) =>
      h(
        "div.fields",
        options.map((option) => field(option, { time_limit: 30 }[option.name])),
      );
    const folded = (name) =>
      h(
        "details",
        h("summary", `More: ${name.toLowerCase()}`),
        grid(others.filter(({ group }) => group === name)),
      );
    return [grid(FIRST.map(byName)), groups.map(folded)];
  }

  // A file may land anywhere on the screen. On a field for files, it is that field's.
  acceptDrops() {
    const isOurs = (event) => this.form.isConnected && !event.target.matches?.("input[type=file]");
    addEventListener("dragover", (event) => {
      if (isOurs(event)) event.preventDefault();
      this.form.classList.add("dragging");
    });
    addEventListener("dragleave", () => this.form.classList.remove("dragging"));
    addEventListener("drop", (event) => {
      this.form.classList.remove("dragging");
      if (!isOurs(event)) return;
      event.preventDefault();
      const { files } = event.dataTransfer;
      if (files.length > 1) alert("Drop the customers alone. A table of sites then has its own field.");
      if (files.length !== 1) return;
      this.file.files = files;
      this.changed(this.file);
    });
  }

  changed(control) {
    const { time_limit: limit, effort } = this.form.elements;
    this.key = null;
    if (control === this.file && this.name !== control.files[0]?.name) this.columns.clear();
    this.name = this.file.files[0]?.name;
    if (control.dataset.key) this.choose(control);
    if (control.value && [limit, effort].includes(control)) (control === limit ? effort : limit).value = "";
    this.rest.hidden = !this.file.files.length;
    if (!this.rest.hidden && (control.dataset.key || this.isChecked(control.name))) this.check();
  }

  // A column holds one field, so an earlier choice of it gives way.
  choose({ dataset: { key }, value }) {
    for (const [other, header] of this.columns)
      if (value && header === value && other.split(".")[0] === key.split(".")[0]) this.columns.delete(other);
    this.columns.set(key, value);
  }

  isChecked(name) {
    return this.options.some((option) => option.name === name && option.isChecked);
  }

  values(wanted) {
    const values = valuesOf(this.form, wanted);
    for (const [key, header] of this.columns) values.append("column", `${key}=${header}`);
    return values;
  }

  async check() {
    this.checking?.abort();
    const { signal } = (this.checking = new AbortController());
    const reading = note("plain", "", `Reading ${this.file.files[0].name}…`);
    // Replacing the verdict at once would move the page under the user's next click.
    const slow = setTimeout(() => fill(this.verdict, reading), this.verdict.firstChild ? 1000 : 0);
    const body = this.values((name) => this.isChecked(name));
    const found = await json("v1/check", { method: "POST", body, signal }).catch((error) => error);
    clearTimeout(slow);
    if (signal.aborted) return;
    // Without tables, the lists stay, so that the choice which caused the refusal can be undone.
    if (found.tables.length || !this.columns.size)
      fill(
        this.tables,
        found.tables.map((table) => this.mapping(table)),
      );
    this.showVerdict(found);
    const facts = Object.entries(found.summary ?? {}).map(([label, value]) => [
      h("dt", label),
      h("dd", value),
    ]);
    const notes = h(
      "details",
      h("summary", "How it was read"),
      h(
        "ul",
        found.reading.map((text) => h("li", text)),
      ),
    );
    fill(
      this.summary,
      facts.length > 0 &&
        h("section.card", h("h2", "The problem"), h("dl", facts), found.reading.length > 0 && notes),
    );
  }

  showVerdict(found) {
    const list = (texts) =>
      h(
        "ul",
        texts.map((text) => h("li", withFields(text, this.form))),
      );
    const missing = Object.values(found.missing ?? {});
    let verdict = note(
      "good",
      "Ready to start",
      "Look over the columns and the settings, then start the job.",
    );
    if (missing.length) verdict = note("plain", "Still needed", list(missing));
    if (found.status === 0) {
      const again = h("button.link", { type: "button", onclick: () => this.check() }, "Try again");
      verdict = note(
        "bad",
        "The file was not sent",
        "If you have saved it since choosing it, choose it again.",
        again,
      );
    } else if (found instanceof Error) {
      const named = (place) => (place in this.form.elements ? labelOf(place) : place);
      const faults = found.faults.map(({ place, cause }) => (place ? `${named(place)}: ${cause}` : cause));
      const title =
        found.failure === "infeasible" ? "No plan can keep these limits" : "Something needs correcting";
      const advice = "Change a column or a setting here, or correct the file and drop it in again.";
      verdict = note(
        "bad",
        title,
        list(faults.length ? faults : [found.message]),
        found.failure && h("p.quiet", advice),
      );
    }
    fill(
      this.verdict,
      verdict,
      found.warnings.length > 0 && note("warning", "Worth a look", list(found.warnings)),
    );
  }

  mapping({ subject, origin, headers, first_row: row, fields }) {
    const list = (name) => {
      const key = `${subject}.${name}`;
      const chosen = fields[name] ?? this.columns.get(key) ?? "";
      const option = (header) =>
        h("option", { value: header, selected: header === chosen }, header || "no column");
      const example = row[headers.indexOf(chosen)];
      const select = h(
        "select",
        { "data-key": key, "data-field": name },
        ["", ...headers.filter(Boolean)].map(option),
      );
      return h("label", sentence(name), select, example && h("span.quiet", `as in ${example}`));
    };
    const isUsual = (name) =>
      fields[name] ||
      this.columns.has(`${subject}.${name}`) ||
      (USUAL_FIELDS.includes(name) && !(fields.x && /itude/.test(name)));
    const names = Object.keys(fields);
    const unused = headers.filter((header) => header && !Object.values(fields).includes(header));
    const ontoggle = ({ target }) => this.unfolded[target.open ? "add" : "delete"](subject);
    return h(
      "section.card",
      h("h2", `${SUBJECTS[subject]} `, h("span.quiet", origin)),
      h("div.fields", names.filter(isUsual).map(list)),
      unused.length > 0 && h("p.quiet", `Not used: ${unused.join(", ")}`),
      h(
        "details",
        { open: this.unfolded.has(subject), ontoggle },
        h("summary", "More fields"),
        h("div.fields", names.filter((name) => !isUsual(name)).map(list)),
      ),
    );
  }

  async submit(event) {
    event.preventDefault();
    if (this.start.ariaBusy === "true") return;
    this.start.ariaBusy = "true";
    const body = this.values();
    // If the reply is lost, a second click finds the same job.
    body.set("key", (this.key ??= `dashboard-${crypto.getRandomValues(new BigUint64Array(2)).join("")}`));
    try {
      const { id } = await json("v1/jobs", { method: "POST", body });
      this.key = null;
      location.hash = `#/jobs/${id}`;
    } catch (refusal) {
      this.checking?.abort();
      this.showVerdict(refusal);
      this.verdict.scrollIntoView({ block: "nearest" });
    } finally {
      this.start.ariaBusy = null;
    }
  }
}
