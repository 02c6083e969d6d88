// Wires the map, the card and the side panel together.

const MATCHES = 50;

class Report {
  constructor(solution, packed) {
    this.solution = solution;
    this.options = packed.options;
    this.routeMap = new RouteMap(solution, packed);
    this.card = new Card(solution, (mark) => this.visit(this.select(mark)));
    this.listenToMap(this.routeMap.map);
    this.listenToPanel();
  }

  select(mark) {
    this.routeMap.select(mark && { mark, routes: this.solution.routesOf(mark) });
    return mark ? this.card.showMark(mark) : this.card.hide();
  }

  selectOption(option) {
    this.routeMap.select({ option });
    return this.card.showOption(option);
  }

  async visit(cardShown) {
    await cardShown;
    document.querySelector("main").scrollIntoView({ block: "nearest", behavior: "smooth" });
    this.routeMap.showSelection(this.card.box);
  }

  async search(typed) {
    this.select(null);
    await this.card.showSearching(typed);
    const turn = this.card.turn,
      exact = [],
      partial = [];
    for (const kind of ["depot", "site", "customer"]) {
      for await (const found of this.solution.tables[kind].matches(typed.toLowerCase())) {
        if (turn !== this.card.turn) return;
        for (const match of found)
          if (match.exact || partial.length < MATCHES)
            (match.exact ? exact : partial).push({ kind, index: match.index });
      }
    }
    const found = [...exact, ...partial];
    if (exact.length === 1 || found.length === 1) this.visit(this.select(found[0]));
    else this.card.showMatches(typed, found);
  }

  listenToMap(map) {
    const on = (id, action) => document.getElementById(id).addEventListener("click", action);
    map.on("click", ({ latlng }) => this.select(this.routeMap.view.markAt(latlng)));
    map.on("mousemove", ({ latlng, originalEvent }) => {
      if (!originalEvent.buttons)
        map.getContainer().classList.toggle("pointing", Boolean(this.routeMap.view.markAt(latlng)));
    });
    on("zoom-in", () => map.zoomIn());
    on("zoom-out", () => map.zoomOut());
    on("show-all", () => this.routeMap.showAll());
    on("close", () => this.select(null));
    document.addEventListener("keydown", ({ key }) => key === "Escape" && this.select(null));
    document.getElementById("search").addEventListener("submit", (event) => {
      event.preventDefault();
      const typed = event.target.elements.text.value.trim();
      if (typed) this.search(typed);
    });
  }

  listenToPanel() {
    document.querySelector("aside").addEventListener("click", ({ target }) => {
      const { depot, option } = target.closest("button")?.dataset ?? {};
      if (depot) this.visit(this.select({ kind: "depot", index: Number(depot) }));
      if (option) this.visit(this.selectOption(this.options[option]));
    });
  }
}

async function start() {
  const status = document.getElementById("status");
  try {
    const packed = JSON.parse(document.getElementById("data").textContent);
    const report = (window.report = new Report(await Solution.unpack(packed), packed));
    if (packed.geographic) {
      await addBackdrop(report.routeMap.map, packed.backdrop);
      offerStreetMap(report.routeMap.map, packed.streets);
    }
    status.hidden = true;
  } catch (error) {
    status.textContent = `This browser could not draw the map: ${error.message}`;
    throw error;
  }
}

start();
