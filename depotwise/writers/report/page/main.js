// Wires the map, the card, the timeline and the side panel together.

class Report {
  constructor(solution, packed) {
    this.solution = solution;
    this.options = packed.options;
    this.routeMap = new RouteMap(solution, packed);
    const choose = (mark) => this.visit(this.select(mark)),
      days = document.getElementById("timeline");
    this.card = new Card(solution, choose);
    this.timeline = days && new Timeline(solution, days, choose);
    this.listenToMap(this.routeMap.map);
    this.listenToPanel();
    this.listenToPrinter();
  }

  select(mark, ...further) {
    if (mark?.kind === "fault") mark = markOfPin(this.solution, this.solution.pinFaults.indexOf(mark.index));
    const routes = mark ? this.solution.routesOf(mark) : [];
    this.routeMap.select(mark && { mark, routes });
    this.timeline?.follow(mark, routes);
    return mark ? this.card.showMark(mark, further) : this.card.hide();
  }

  selectOption(option) {
    this.routeMap.select({ option });
    return this.card.showOption(option);
  }

  // On a phone, the card is below the map, and the page scrolls until both show.
  async reveal(cardShown) {
    await cardShown;
    if (!this.card.box.hidden)
      document.querySelector("main").scrollIntoView({ block: "nearest", behavior: "smooth" });
  }

  async visit(cardShown) {
    await this.reveal(cardShown);
    this.routeMap.showSelection(this.card.box);
  }

  async search(typed) {
    this.select(null);
    await this.card.showSearching(typed);
    const turn = this.card.turn;
    const matches = await findMarks(this.solution, typed, () => turn === this.card.turn);
    if (!matches) return;
    const found = matches.exact.concat(matches.partial);
    if (matches.exact.length !== 1 && found.length !== 1) this.reveal(this.card.showMatches(typed, found));
    else this.visit(this.select(found[0], this.card.list("Other matches", found.slice(1), { atFirst: MATCHES_LISTED })));
  }

  listenToMap(map) {
    const on = (id, action) => document.getElementById(id).addEventListener("click", action);
    map.on("click", ({ latlng }) => this.reveal(this.select(this.routeMap.view.markAt(latlng))));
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
      const box = event.target.elements.text;
      // A phone's keyboard would cover the answer.
      if (matchMedia("(pointer: coarse)").matches) box.blur();
      if (box.value.trim()) this.search(box.value.trim());
    });
  }

  listenToPanel() {
    document.querySelector("aside").addEventListener("click", ({ target }) => {
      const { option, every, heading, count, ...marked } = target.closest("button")?.dataset ?? {};
      for (const [kind, index] of Object.entries(marked)) this.visit(this.select({ kind, index: Number(index) }));
      if (option) this.visit(this.selectOption(this.options[option]));
      if (every) {
        this.select(null);
        this.reveal(this.card.showEvery(every, heading, Number(count)));
      }
    });
  }

  // A browser prints the map as it was last drawn, so it is drawn for the paper first.
  listenToPrinter() {
    let folded = [];
    addEventListener("beforeprint", () => {
      folded = [...folded, ...document.querySelectorAll("details:not([open])")];
      folded.forEach((details) => (details.open = true));
      this.routeMap.toPaper();
      this.timeline?.setPaper(true);
    });
    addEventListener("afterprint", () => {
      folded.splice(0).forEach((details) => (details.open = false));
      this.routeMap.toScreen();
      this.timeline?.setPaper(false);
    });
  }
}

// In a hidden frame or tab, an element has no size.
function hasSize(box) {
  return box.clientWidth > 0 && box.clientHeight > 0;
}

// A program that prints the page waits only for its load event. A frame that is still open holds that back.
function delayLoadEvent() {
  const frame = document.body.appendChild(Object.assign(document.createElement("iframe"), { hidden: true }));
  frame.contentDocument?.open();
  return () => {
    frame.contentDocument?.close();
    frame.remove();
  };
}

async function start() {
  const status = document.getElementById("status"),
    box = document.getElementById("map"),
    endDelay = delayLoadEvent();
  try {
    const packed = JSON.parse(document.getElementById("data").textContent);
    const solution = await Solution.unpack(packed);
    if (!hasSize(box)) {
      endDelay();
      await new Promise((resolve) => new ResizeObserver(() => hasSize(box) && resolve()).observe(box));
    }
    const report = (window.report = new Report(solution, packed));
    if (packed.geographic) {
      await addBackdrop(report.routeMap.map, packed.backdrop);
      offerStreetMap(report.routeMap.map, packed.streets);
    }
    await report.routeMap.labelled;
    status.hidden = true;
  } catch (error) {
    status.textContent = `This browser could not draw the map: ${error.message}`;
    throw error;
  } finally {
    endDelay();
  }
}

start();
