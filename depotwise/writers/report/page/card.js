// The card of details. Users' text reaches the page only as text nodes.

const LISTED = 300,
  MATCHES_LISTED = 50,
  LISTED_PER_CLICK = 2000;
const KINDS = {
  customer: "Customer",
  route: "Route",
  depot: "Depot",
  site: "Site, not opened",
  vehicle: "Vehicle",
  fleet: "Fleet",
};
const ASIDES = { customer: "Arrival", route: "Stops", vehicle: "Stops", fleet: "Stops" };
const REASON = "Unserved reason";

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function written(value) {
  if (typeof value !== "number") return value;
  return value.toLocaleString(
    "en-US",
    Math.abs(value) < 1 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 2 },
  );
}

class Card {
  constructor(solution, choose) {
    this.solution = solution;
    this.choose = choose;
    this.box = document.getElementById("card");
    this.turn = 0;
  }

  hide() {
    this.turn++;
    this.box.hidden = true;
  }

  async show(kind, title, parts) {
    const turn = ++this.turn;
    const [heading, ...children] = await Promise.all([title, ...parts]);
    if (turn !== this.turn) return;
    this.box.querySelector(".kind").textContent = kind;
    this.box.querySelector("h2").textContent = heading;
    this.box.querySelector(".body").replaceChildren(...children);
    this.box.hidden = false;
    this.box.querySelector(".body").scrollTop = 0;
  }

  showMark(mark, further) {
    const row = this.solution.tables[mark.kind].row(mark.index);
    const title = row.then(({ title }) => (mark.kind === "route" ? routeTitle(title) : title));
    const isUnserved = this.isUnserved(mark);
    return this.show(isUnserved ? "Customer, unserved" : KINDS[mark.kind], title, [
      isUnserved ? row.then(({ facts }) => element("p", "reason", factOf(facts, REASON))) : "",
      row.then(({ faults }) => element("div", "", ...faults.filter(Boolean).map(faultNotice))),
      row.then((found) => this.facts(found, isUnserved ? REASON : null)),
      ...this.related(mark),
      ...further,
    ]);
  }

  isUnserved({ kind, index }) {
    return kind === "customer" && this.solution.unservedStops.has(index);
  }

  showOption({ title, opens, closes }) {
    return this.show("Runner-up", title, [
      this.list("Opens", marks("site", opens)),
      this.list("Closes", marks("depot", closes)),
    ]);
  }

  showSearching(text) {
    return this.show("Search", `“${text}”`, [element("p", "quiet", "Looking…")]);
  }

  showMatches(text, found) {
    return this.show("Search", `“${text}”`, [
      found.length
        ? this.list("Matches", found, { atFirst: MATCHES_LISTED })
        : element("p", "quiet", "No id, name or route number matches this text."),
    ]);
  }

  showEvery(kind, heading, count) {
    const { unserved, dayGroups } = this.solution;
    let every = Array.from({ length: count }, (_, index) => ({ kind, index }));
    if (kind === "unserved") every = marks("customer", [...unserved]);
    if (kind === "fleet") every = marks(kind, [...new Set(dayGroups)]);
    return this.show("List", heading, [this.list("In all", every)]);
  }

  facts({ id, title, facts }, leftOut) {
    const shown = facts
      .slice(id === title ? 1 : 0)
      .filter(([label, value]) => value !== null && value !== "" && label !== leftOut);
    return element(
      "dl",
      "",
      ...shown.flatMap(([label, value]) => [element("dt", "", label), element("dd", "", written(value))]),
    );
  }

  related({ kind, index }) {
    const solution = this.solution;
    if (kind === "site" || (kind === "customer" && solution.isLeftOut(index))) return [];
    if (kind === "depot") return [this.list("Routes", marks("route", solution.routesOfDepot(index)))];
    if (kind === "fleet") return [this.list("Vehicles", marks("vehicle", solution.daysOfGroup(index)))];
    const routes = solution.routesOf({ kind, index }),
      [route] = routes;
    const home = marks("depot", [solution.homes[route]]);
    if (kind === "vehicle") return [this.list("From", home), this.list("Trips", marks("route", routes))];
    const vehicle = this.list("Vehicle", marks("vehicle", solution.dayStarts ? [solution.dayOfRoute(route)] : []));
    if (kind === "route")
      return [
        vehicle,
        this.list("From", home),
        this.list("Stops", marks("customer", solution.stopsOfRoute(route)), { numbered: true }),
      ];
    return [
      this.list(`Stop ${index - solution.starts[route] + 1} of`, marks("route", [route])),
      vehicle,
      this.list("From", home),
    ];
  }

  // A long list stops, says so, and has a button for the rest.
  async list(heading, listed, { numbered = false, atFirst = LISTED } = {}) {
    if (!listed.length) return "";
    const title = listed.length > 1 ? `${heading} (${written(listed.length)})` : heading;
    const count = element("span", "quiet"),
      more = element("button", "more"),
      rest = element("p", "rest", count, more);
    const box = element("div", "links", element("h3", "", title), rest);
    let shown = 0;
    const extend = async (by) => {
      const links = [];
      more.disabled = true;
      for (const mark of listed.slice(shown, shown + by))
        links.push(await this.link(mark, numbered ? String(shown + links.length + 1) : ""));
      rest.before(...links);
      shown += links.length;
      const left = listed.length - shown;
      count.textContent = `The first ${written(shown)} of ${written(listed.length)}`;
      more.textContent =
        left > LISTED_PER_CLICK ? `Show ${written(LISTED_PER_CLICK)} more` : `Show the other ${written(left)}`;
      more.disabled = false;
      if (!left) rest.remove();
      links[0].focus({ preventScroll: true });
    };
    more.addEventListener("click", () => extend(LISTED_PER_CLICK));
    await extend(atFirst);
    return box;
  }

  async link(mark, number) {
    const { kind, index } = mark,
      solution = this.solution;
    const { title, facts, faults } = await solution.tables[kind].row(index);
    if (kind === "fault") number = written(index + 1);
    const isUnserved = this.isUnserved(mark);
    const swatch = element("i", number ? "number" : `swatch ${isUnserved ? "unserved" : kind}`, number);
    if (kind === "depot") swatch.style.background = solution.depotColour(index);
    if (kind === "route") swatch.style.background = solution.routeColour(index);
    const value = factOf(facts, isUnserved ? REASON : ASIDES[kind]);
    const aside = ASIDES[kind] === "Stops" ? `${written(value)} ${value === 1 ? "stop" : "stops"}` : written(value);
    const button = element(
      "button",
      kind === "fault" ? "fault" : faults[0] ? "faulty" : "",
      swatch,
      element("span", "name", kind === "route" ? routeTitle(title) : title),
      element("span", isUnserved ? "quiet reason" : "quiet", aside),
    );
    button.addEventListener("click", () => this.choose(mark));
    return button;
  }
}

// A planner's table may name a route, or give it a number.
function routeTitle(name) {
  return /^\d+$/.test(name) ? `Route ${name}` : name;
}

function factOf(facts, wanted) {
  return facts.find(([label]) => label === wanted)?.[1] ?? "";
}

function faultNotice(text) {
  return element("p", "notice", text);
}

function marks(kind, indices) {
  return indices.map((index) => ({ kind, index }));
}
