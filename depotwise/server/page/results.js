// The screens of one job, of one study, and of a comparison.

import { download, follow, json, patiently } from "./api.js";
import { Frames } from "./frames.js";
import { field, labelOf, loadOptions, valuesOf } from "./options.js";
import { action, amount, duration, figures, fill, h, heading, note, state, waiting } from "./parts.js";

const REPORTS = { html: "Report (.html)", xlsx: "Workbook (.xlsx)", json: "Data (.json)" };
const OUTPUTS = {
  ...REPORTS,
  csv: "Stops (.csv)",
  "csv&table=routes": "Routes (.csv)",
  "csv&table=depots": "Depots (.csv)",
  "csv&table=vehicles": "Vehicles (.csv)",
  "csv&table=fleet": "Fleet (.csv)",
  "csv&table=unserved": "Unserved (.csv)",
  "csv&table=summary": "Summary (.csv)",
  "csv&table=skipped": "Skipped rows (.csv)",
  parquet: "Stops (.parquet)",
  geojson: "For a GIS (.geojson)",
  png: "Picture (.png)",
  svg: "Picture (.svg)",
  sol: "CVRPLIB (.sol)",
};
const REMEDIES = {
  infeasible: "Run it again with looser limits, or with more time.",
  input: "Run it again with other settings.",
  error: "Resume it to try again. If it fails again, show this to whoever runs Depotwise.",
};

function downloads(path, formats, box) {
  const options = Object.entries(formats).map(([value, label]) => h("option", { value }, label));
  const format = h("select", { "aria-label": "What to download" }, options);
  return h(
    "div.line",
    format,
    action("button.button", "Download", box, () => download(path + format.value)),
  );
}

function chart(points, seconds) {
  const [width, height, left] = [380, 62, 84];
  const [most, least] = [
    Math.max(...Array.from(points.values(), ([, cost]) => cost)),
    [...points.values()].at(-1)[1],
  ];
  const x = (at) => (left + ((width - left) * at) / (seconds || 1)).toFixed(1);
  const y = (cost) =>
    (6 + (most > least ? (height * (most - cost)) / (most - least) : height / 2)).toFixed(1);
  const [[start, first], ...rest] = points.values();
  const line = `M${x(start)} ${y(first)}${rest.map(([at, cost]) => `H${x(at)}V${y(cost)}`).join("")}H${width}`;
  const label = (cost) =>
    h("text", { x: left - 8, y: Number(y(cost)) + 4, "text-anchor": "end" }, amount(cost));
  return h(
    "svg",
    {
      viewBox: `0 0 ${width} ${height + 28}`,
      role: "img",
      "aria-label": `The cost, from ${amount(first)} to ${amount(least)}`,
    },
    h("path.grid", { d: `M${left} 0V${height + 12}H${width}` }),
    h("path.area", { d: `${line}V${height + 12}H${x(start)}z` }),
    h("path.line", { d: line }),
    [...new Set([most, least])].map(label),
    h("text", { x: left, y: height + 26 }, "Cost over time"),
    h("text", { x: width, y: height + 26, "text-anchor": "end" }, duration(seconds)),
  );
}

function remarks(status) {
  const kept = status.best_cost == null ? "It had no plan yet." : "Its best plan so far is kept.";
  return [
    waiting(status) && note("warning", "Waiting", waiting(status)),
    status.error &&
      note("bad", "It failed", h("p", status.error), h("p", REMEDIES[status.failure ?? "error"])),
    status.state === "cancelled" && note("plain", "", `It was stopped. ${kept} Resume it to search on.`),
  ];
}

// What a job and a study have alike: the status, the controls, the downloads and the report.
class Screen {
  constructor(main, signal, kind, id) {
    const isJob = kind === "jobs";
    Object.assign(this, { main, signal, isJob, path: `v1/${kind}/${id}`, points: new Map() });
    [this.errors, this.remarks, this.extra, this.facts] = Array.from({ length: 4 }, () => h("div.stacked"));
    [this.state, this.controls] = [h("span", { role: "status" }), h("div.line")];
    this.chart = h("div", { id: "history" });
    this.bar = h("div.bar", { role: "progressbar", "aria-label": "Progress" }, h("i"));
    this.downloads = downloads(`${this.path}/result?format=`, isJob ? OUTPUTS : REPORTS, this.errors);
    this.frames = new Frames(`${this.path}/result?format=html`, isJob ? "map" : "report", signal);
  }

  async open() {
    const status = await patiently(this.signal, () => json(this.path, { signal: this.signal }));
    const title = heading(`${this.isJob ? "Job" : "Study"} ${status.id}${status.name && `: ${status.name}`}`);
    this.main.replaceChildren(
      h("div.line", title, this.controls, this.downloads),
      this.errors,
      this.extra,
      this.remarks,
      h("section.card", h("div.progress", this.facts, this.chart), this.bar),
      this.frames.box,
    );
    this.show(status);
    await this.follow();
  }

  follow() {
    return follow(`${this.path}/events`, this.signal, {
      progress: (row) => this.points.set(row.round, [row.seconds_elapsed, row.best_cost]),
      status: (status) => this.show(status),
    });
  }

  show(status) {
    const { best_cost: cost, finished_at: hasEnded, seconds_left: left } = status;
    fill(this.state, state(status.state));
    fill(this.controls, this.buttons(status));
    fill(this.remarks, remarks(status));
    const pairs = [
      [hasEnded ? "Cost" : "Best cost so far", amount(cost)],
      [
        this.isJob ? "Customers" : "Scenarios solved",
        this.isJob ? amount(status.customers) : `${status.solved} of ${status.scenarios}`,
      ],
      ["Time", duration(status.seconds_elapsed)],
      ["Left", hasEnded || left == null ? null : duration(left)],
    ];
    if (!this.state.isConnected)
      this.facts.append(h("div.line", this.state, (this.phase = h("span.quiet"))), (this.figures = h("div")));
    fill(this.phase, status.state === "running" && status.phase);
    fill(this.figures, figures(pairs));
    if (this.points.size) fill(this.chart, chart(this.points, status.seconds_elapsed));
    Object.assign(this.bar, { hidden: Boolean(hasEnded), ariaValueNow: Math.round(100 * status.progress) });
    this.bar.firstChild.style.width = `${100 * status.progress}%`;
    this.downloads.hidden = cost == null;
    if (cost != null) this.frames.want([cost, status.solved, hasEnded].join(), Boolean(hasEnded));
    else this.frames.say(hasEnded ? "There is no plan to show." : "The first plan will appear here.");
  }

  buttons(status) {
    const button = (label, act, marks = "") => action(`button.button${marks}`, label, this.errors, act);
    const post = (verb) => json(`${this.path}/${verb}`, { method: "POST" });
    if (!status.finished_at) return button("Stop and keep the best", () => post("cancel"), ".primary");
    const remove = async () => {
      if (!confirm("Delete it for good, with its results?")) return;
      await json(this.path, { method: "DELETE" });
      location.hash = "#/jobs";
    };
    return [
      this.isJob && button("Run again…", () => this.offerRerun(status)),
      status.state !== "succeeded" &&
        button("Resume", () => post("resume").then(() => dispatchEvent(new Event("hashchange")))),
      button("Delete", remove),
    ];
  }

  async offerRerun(status) {
    const [options, settings] = await Promise.all([loadOptions(this.signal), json(`${this.path}/settings`)]);
    const shown = [
      ...options.filter(({ isChangeable }) => isChangeable),
      ...options.filter(({ name }) => name in settings),
    ];
    const fields = shown.map((option) =>
      field(option, settings[option.name], option.isChangeable && "unchanged"),
    );
    const start = action("button.button.primary", "Start the new job", this.errors, async () => {
      if (!form.reportValidity()) return;
      const body = valuesOf(form);
      const changes = [...body].filter(([name, value]) => value !== String(settings[name]));
      const words = changes.map(([name, value]) => `${labelOf(name).toLowerCase()} ${value}`).join(", ");
      body.set("name", `${status.name.slice(0, 200)}, ${words || "again"}`);
      body.set("instance", status.instance_id);
      if (body.get("method") === settings.method)
        for (const [name, value] of Object.entries(settings.parameters))
          body.append("set", `${name}=${value}`);
      location.hash = `#/jobs/${(await json("v1/jobs", { method: "POST", body })).id}`;
    });
    start.type = "submit";
    const onchange = ({ target }) => {
      const rival = { time_limit: "effort", effort: "time_limit" }[target.name];
      if (rival && target.value) form.elements[rival].value = "";
    };
    const form = h(
      "form.card",
      { onchange, onsubmit: (event) => event.preventDefault() },
      h("h2", "Run again with other settings"),
      h("div.fields", fields),
      h("div.line", start, h("button.button", { type: "button", onclick: () => form.remove() }, "Close")),
      h(
        "p.quiet",
        "For any other change, start a new job from the file. To compare the two, tick them in the list of jobs.",
      ),
    );
    this.extra.replaceChildren(form);
    form.elements[0].focus();
  }
}

export function showJob(main, signal, id) {
  return new Screen(main, signal, "jobs", id).open();
}

export function showStudy(main, signal, id) {
  return new Screen(main, signal, "studies", id).open();
}

export function showComparison(main, signal, ids) {
  const path = `v1/compare?${ids
    .split(",")
    .map((id) => `job=${id}`)
    .join("&")}&format=`;
  const [errors, frames] = [h("div.stacked"), new Frames(`${path}html`, "comparison", signal)];
  frames.box.classList.add("tall");
  main.replaceChildren(
    h("div.line", heading("Comparison"), downloads(path, REPORTS, errors)),
    errors,
    frames.box,
  );
  return frames.want("final", true);
}
