// The screens that list: the jobs for an analyst, and the cluster for an operator.

import { json, repeatedly } from "./api.js";
import {
  action,
  amount,
  duration,
  figures,
  fill,
  h,
  heading,
  link,
  moment,
  note,
  state,
  table,
  waiting,
} from "./parts.js";

const PAGE = 50;
const FILTERS = {
  "": "All",
  queued: "Queued",
  running: "Running",
  succeeded: "Done",
  failed: "Failed",
  cancelled: "Stopped",
};

const ID = ["No.", ".figure.wide", ({ id }) => id];
const STATE = [
  "State",
  "",
  (row) => [
    state(row.state),
    row.state === "running" && h("span.quiet", ` ${Math.floor(100 * row.progress)}%`),
  ],
];
const COST = ["Cost", ".figure", (row) => amount(row.best_cost)];
const CUSTOMERS = ["Customers", ".figure.wide", (row) => amount(row.customers)];
const SUBMITTED = ["Submitted", ".figure.wide", (row) => moment(row.submitted_at)];
const named = (kind) => ["Name", "", (row) => [link(kind, row), row.error && h("p", row.error)]];

function card(title, ...children) {
  return h("section.card", h("h2", title), children);
}

export function showJobs(main, signal) {
  const [ticked, starts] = [new Set(), []];
  const [errors, list] = [h("div.stacked"), h("div.stacked", h("p.empty", "Loading the jobs…"))];
  const options = Object.entries(FILTERS).map(([value, label]) => h("option", { value }, label));
  const turn = (change) => {
    change();
    refresh().catch(() => {});
  };
  const filter = h(
    "select",
    { "aria-label": "Which jobs", onchange: () => turn(() => starts.splice(0)) },
    options,
  );
  const compare = action("button.button", "Compare", errors, () => {
    if (ticked.size < 2)
      fill(errors, note("warning", "", "Tick two or more jobs. The first that you tick is the baseline."));
    else location.hash = `#/compare/${[...ticked].join(",")}`;
  });
  const tick = ({ id }) => {
    const onchange = ({ target }) => ticked[target.checked ? "add" : "delete"](id);
    return h("input", {
      type: "checkbox",
      checked: ticked.has(id),
      "aria-label": `Compare job ${id}`,
      "data-key": `tick-${id}`,
      onchange,
    });
  };
  const pager = (label, change) =>
    h("button.button", { "data-key": label, onclick: () => turn(change) }, label);
  const query = () =>
    `order=newest&limit=${PAGE + 1}${filter.value && `&state=${filter.value}`}${starts.length ? `&after=${starts.at(-1)}` : ""}`;

  async function refresh() {
    const asked = query();
    const [jobs, studies] = await Promise.all(
      [`v1/jobs?${asked}`, "v1/studies"].map((path) => json(path, { signal })),
    );
    if (asked !== query()) return;
    const held = jobs.find(waiting);
    const empty = filter.value
      ? "No job is in this state. Choose “All” to see the others."
      : [
          "There are no jobs yet. ",
          h("a", { href: "#/new", "data-key": "first" }, "Start one from a spreadsheet"),
          ".",
        ];
    const columns = [
      [h("span.unseen", "Compare"), "", tick],
      ID,
      named("jobs"),
      STATE,
      CUSTOMERS,
      COST,
      SUBMITTED,
    ];
    fill(
      list,
      held && note("warning", "Waiting", waiting(held)),
      h("div.card", jobs.length ? table(columns, jobs.slice(0, PAGE)) : h("p.empty", empty)),
      h(
        "div.line",
        { "data-page": starts.length },
        starts.length > 0 && pager("Newer", () => starts.pop()),
        jobs.length > PAGE && pager("Older", () => starts.push(jobs[PAGE - 1].id)),
      ),
      studies.length > 0 &&
        card("Studies", table([ID, named("studies"), STATE, COST, SUBMITTED], studies.reverse())),
    );
  }

  const create = h("a.button.primary", { href: "#/new" }, "New job");
  main.replaceChildren(h("div.line", heading("Jobs"), filter, compare, create), errors, list);
  return repeatedly(signal, refresh);
}

export function showCluster(main, signal) {
  const box = h("div.stacked", h("p.empty", "Loading the cluster…"));
  const paths = [
    "queue",
    "workers",
    `jobs?state=running&state=queued&limit=${PAGE}`,
    "jobs?state=failed&order=newest&limit=20",
  ];
  const workerColumns = [
    ["Host", "", (row) => row.host],
    ["Process", ".figure.wide", (row) => row.pid],
    ["Busy slots", ".figure", (row) => (row.ready ? `${row.tasks_running} of ${row.slots}` : "starting")],
    ["Jobs", "", (row) => row.job_ids.map((id) => [link("jobs", { id }), " "])],
    ["Started", ".figure.wide", (row) => moment(row.started_at)],
  ];
  const queueColumns = [
    ID,
    named("jobs"),
    STATE,
    ["Doing", ".wide", (row) => row.phase],
    ["Priority", ".figure.wide", (row) => row.priority],
    CUSTOMERS,
    SUBMITTED,
  ];
  const listed = (columns, rows, count, empty) => [
    rows.length ? table(columns, rows) : h("p.quiet", empty),
    count > rows.length &&
      h("p.quiet", `And ${amount(count - rows.length)} more, which the list of jobs has.`),
  ];
  main.replaceChildren(h("div.line", heading("Cluster")), box);
  return repeatedly(signal, async () => {
    const [{ jobs, schedulers, backlog }, workers, queue, failed] = await Promise.all(
      paths.map((path) => json(`v1/${path}`, { signal })),
    );
    const totals = [
      ["Running", jobs.running],
      ["Queued", jobs.queued],
      ["Failed", jobs.failed],
      ["Backlog, for one slot", duration(backlog.backlog_seconds)],
      ["Tasks waiting", backlog.tasks_waiting],
      ["Slots", backlog.slots],
      ["Schedulers", schedulers],
    ];
    fill(
      box,
      !schedulers &&
        note(
          "warning",
          "No scheduler is running",
          "Jobs wait until you start one, with “depotwise scheduler” or “depotwise up”.",
        ),
      h("div.card", figures(totals)),
      card(
        "Workers",
        listed(
          workerColumns,
          workers,
          0,
          "No worker is running. Start one with “depotwise worker” or “depotwise up”.",
        ),
      ),
      card("Queue", listed(queueColumns, queue, jobs.running + jobs.queued, "No job is queued or running.")),
      card(
        "Failed jobs",
        listed(
          [ID, named("jobs"), ["Ended", ".figure.wide", (row) => moment(row.finished_at)]],
          failed,
          jobs.failed,
          "No job has failed.",
        ),
      ),
    );
  });
}
