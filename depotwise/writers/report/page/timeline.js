// Each vehicle's day as a row. Only the rows in view exist, so that any fleet scrolls as fast as a small one.

const AXIS_STEPS = 2 ** 14;
const ROW_HEIGHT = 26,
  SPARE_ROWS = 6,
  ROWS_ON_PAPER = 300;

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

class Timeline {
  constructor(solution, box, choose) {
    Object.assign(this, { solution, box, selected: -1, onPaper: false });
    this.scroller = box.querySelector(".scroller");
    this.rows = box.querySelector(".days");
    const { homes, dayStarts, dayGroups } = solution;
    this.every = Array.from(dayGroups.keys()).sort(
      (a, b) => homes[dayStarts[a]] - homes[dayStarts[b]] || dayGroups[a] - dayGroups[b] || a - b,
    );
    this.list(this.every);
    this.scroller.addEventListener("scroll", () => this.draw(), { passive: true });
    new ResizeObserver(() => this.draw()).observe(this.scroller);
    this.rows.addEventListener("click", ({ target }) => {
      const { route, day } = target.closest("[data-route], [data-day]")?.dataset ?? {};
      if (route) choose({ kind: "route", index: Number(route) });
      if (day) choose({ kind: "vehicle", index: Number(day) });
    });
  }

  list(days) {
    this.days = days;
    this.drawn = new Map();
    this.rows.replaceChildren();
    const count = this.onPaper ? Math.min(days.length, ROWS_ON_PAPER) : days.length,
      all = this.every.length;
    this.rows.style.height = `${count * ROW_HEIGHT}px`;
    this.box.querySelector(".count").textContent =
      `${count < all ? `${written(count)} of ` : ""}${written(all)} ${all === 1 ? "vehicle" : "vehicles"}`;
    this.draw();
  }

  // A depot, or a type at a depot, narrows the list to its vehicles. A vehicle's row scrolls into view.
  follow(mark, routes) {
    const days = new Set(routes.map((route) => this.solution.dayOfRoute(route))),
      isGroup = mark?.kind === "depot" || mark?.kind === "fleet";
    this.selected = isGroup || !days.size ? -1 : [...days][0];
    if (isGroup) {
      this.scroller.scrollTop = 0;
      this.list(this.every.filter((day) => days.has(day)));
    } else if (this.days !== this.every && !this.days.includes(this.selected)) this.list(this.every);
    const top = this.days.indexOf(this.selected) * ROW_HEIGHT,
      { scrollTop, clientHeight } = this.scroller;
    if (top >= 0 && (top < scrollTop || top + 2 * ROW_HEIGHT > scrollTop + clientHeight))
      this.scroller.scrollTop = top - clientHeight / 2 + ROW_HEIGHT;
    this.draw();
  }

  setPaper(onPaper) {
    this.onPaper = onPaper;
    this.list(this.days);
  }

  draw() {
    const { scrollTop, clientHeight } = this.scroller;
    const [first, end] = this.onPaper
      ? [0, ROWS_ON_PAPER]
      : [
          Math.max(Math.floor(scrollTop / ROW_HEIGHT) - SPARE_ROWS, 0),
          Math.ceil((scrollTop + clientHeight) / ROW_HEIGHT) + SPARE_ROWS,
        ];
    for (const [at, row] of this.drawn) {
      if (at >= first && at < end) continue;
      row.remove();
      this.drawn.delete(at);
    }
    // From the last, so that each new row can go before its successor, and the tab key follows the list.
    for (let at = Math.min(end, this.days.length) - 1; at >= first; at--) {
      if (!this.drawn.has(at))
        this.drawn.set(at, this.rows.insertBefore(this.row(at), this.drawn.get(at + 1) ?? null));
      this.drawn.get(at).classList.toggle("selected", this.days[at] === this.selected);
    }
  }

  row(at) {
    const day = this.days[at],
      routes = this.solution.routesOfDay(day),
      { departures, returns } = this.solution;
    const reloads = routes.slice(1).map((route) => `M${returns[route - 1]} 13H${departures[route]}`);
    const track = shape(
      "svg",
      { viewBox: `0 0 ${AXIS_STEPS} ${ROW_HEIGHT}`, preserveAspectRatio: "none" },
      shape("path", { class: "between", d: reloads.join("") }),
      ...routes.map((route) => this.trip(route)),
    );
    const label = element("span", "label"),
      row = element("button", "day", label, track);
    row.dataset.day = day;
    row.style.top = `${at * ROW_HEIGHT}px`;
    // A long type is cut short, but never the vehicle's number.
    this.solution.tables.vehicle.row(day).then(({ title }) => {
      const cut = title.lastIndexOf(" ");
      label.append(element("span", "name", title.slice(0, cut)), element("span", "", title.slice(cut + 1)));
      label.title = title;
    });
    return row;
  }

  trip(route) {
    const { departures, returns, arrivals, waits, services } = this.solution,
      stops = this.solution.stopsOfRoute(route),
      colour = this.solution.routeColour(route);
    const bar = (from, length) => `M${from} 5h${length}v16h${-length}z`;
    const service = (stop) => bar(arrivals[stop] + waits[stop], services[stop]),
      isBrief = (stop) => services[stop] < AXIS_STEPS / 500,
      waited = stops.filter((stop) => waits[stop]).map((stop) => bar(arrivals[stop], waits[stop]));
    return shape(
      "g",
      { "data-route": route, fill: colour, stroke: colour },
      shape("path", { class: "driving", d: bar(departures[route], returns[route] - departures[route]) }),
      shape("path", { class: "waiting", d: waited.join("") }),
      shape("path", { class: "service", d: stops.map(service).join("") }),
      shape("path", { class: "brief", d: stops.filter(isBrief).map(service).join("") }),
    );
  }
}
