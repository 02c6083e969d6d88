// Paints one view onto a canvas.

const INK = "#1c2733",
  CLOSED = "#7b8794",
  OPENS = "#0b8a4b",
  CLOSES = "#d1332e";
const FADED = 0.24;
const SPECK_PIXELS = 5;
const PIXELS_PER_LABEL = { depot: 14000, site: 22000, customer: 40000 };

class Drawing {
  constructor(pen, view) {
    this.pen = pen;
    this.view = view;
    this.solution = view.solution;
    const spacing = Math.sqrt((view.width * view.height) / Math.max(view.stopCount, 1));
    this.lineWidth = Math.min(Math.max(spacing / 22, 0.8), 2.2);
    this.radius = Math.min(Math.max(spacing / 14, 1.2), 4.5);
    this.depotSize = Math.min(
      Math.max(Math.sqrt((view.width * view.height) / (view.depots.length + 1)) / 18, 4),
      16,
    );
    // Where stops crowd, a route skips those within this many pixels of the last.
    this.skip = spacing < 3 ? 5 : spacing < 8 ? 2 : 0;
    this.taken = [];
  }

  paint({ mark, routes, option }) {
    const { pen, view, solution } = this;
    pen.lineJoin = pen.lineCap = "round";
    const faults = new FaultDrawing(this);
    faults.underRoutes(routes.length ? routes : view.routes);
    this.routes(view.routes, routes.length || option ? FADED : 1);
    const inView = new Set(routes.length > 1 ? view.routes : routes);
    this.routes(
      routes.filter((route) => inView.has(route)),
      1,
      true,
    );
    this.unserved(routes.length || option ? FADED : 1);
    view.sites.forEach((site) => this.site(site));
    const chosen = new Set(routes.map((route) => solution.homes[route]));
    for (const depot of new Set([...view.depots, ...chosen])) {
      pen.globalAlpha = chosen.size && !chosen.has(depot) ? 0.35 : 1;
      this.depot(depot);
    }
    pen.globalAlpha = 1;
    if (routes.length && mark.kind !== "depot" && mark.kind !== "fleet") this.stopNumbers(routes);
    faults.overRoutes();
    if (mark && solution.pointsOf(mark.kind)) this.ring(view.place(solution.pointsOf(mark.kind), mark.index));
    option?.opens.forEach((site) => this.badge(view.place(solution.sites, site), 11, OPENS, "+"));
    option?.closes.forEach((depot) => this.badge(view.place(solution.depots, depot), 11, CLOSES, "×"));
  }

  routes(routes, opacity, chosen = false) {
    const { pen, view } = this,
      weight = chosen ? 1.4 : 1;
    routes = routes.filter((route) => this.solution.hasStops(route));
    pen.lineWidth = this.lineWidth * weight;
    // Spokes are paler, so that the stops stand out from the star that they make.
    pen.globalAlpha = opacity * (chosen ? 0.75 : 0.42);
    if (view.hasSpokes || (chosen && routes.length <= MOST_SPOKES))
      routes.forEach((route) => this.spokes(route));
    pen.globalAlpha = opacity;
    const hasDots = view.customers.length > 0;
    routes.forEach((route) => (!hasDots && this.isSpeck(route) ? this.speck(route) : this.line(route)));
    if (hasDots) routes.forEach((route) => this.customers(route, this.radius * Math.sqrt(weight)));
    pen.globalAlpha = 1;
  }

  isSpeck(route) {
    const boxes = this.solution.stopBoxes,
      at = 4 * route;
    return (
      Math.max(boxes[at + 2] - boxes[at], boxes[at + 3] - boxes[at + 1]) * this.view.scale < SPECK_PIXELS
    );
  }

  speck(route) {
    const { pen, view, solution } = this,
      first = solution.starts[route];
    pen.fillStyle = solution.routeColour(route);
    pen.fillRect(
      Math.round(view.x(solution.stops.x[first])) - 1,
      Math.round(view.y(solution.stops.y[first])) - 1,
      2,
      2,
    );
  }

  spokes(route) {
    const { pen, view } = this,
      { stops, depots, starts, homes, bends, pieceStarts } = this.solution;
    pen.strokeStyle = this.solution.routeColour(route);
    if (bends) {
      for (const piece of [3 * route, 3 * route + 2]) this.through(bends, pieceStarts[piece], pieceStarts[piece + 1]);
      return;
    }
    pen.beginPath();
    pen.moveTo(...view.place(stops, starts[route]));
    pen.lineTo(...view.place(depots, homes[route]));
    pen.lineTo(...view.place(stops, starts[route + 1] - 1));
    pen.stroke();
  }

  line(route) {
    this.pen.strokeStyle = this.solution.routeColour(route);
    this.through(...this.solution.lineOf(route));
  }

  through(points, first, end) {
    const { pen, view } = this;
    let [x, y] = view.place(points, first);
    pen.beginPath();
    pen.moveTo(x, y);
    for (let at = first + 1; at < end; at++) {
      const nextX = view.x(points.x[at]),
        nextY = view.y(points.y[at]);
      if (at < end - 1 && Math.abs(nextX - x) + Math.abs(nextY - y) < this.skip) continue;
      [x, y] = [nextX, nextY];
      pen.lineTo(x, y);
    }
    pen.stroke();
  }

  customers(route, radius) {
    const { pen, view, solution } = this;
    pen.fillStyle = solution.routeColour(route);
    for (const stop of solution.stopsOfRoute(route)) {
      if (!view.holds(solution.stops, stop)) continue;
      this.circle(view.place(solution.stops, stop), radius);
      pen.fill();
    }
  }

  // Hollow triangles, or dots where they crowd.
  unserved(opacity) {
    const { pen, view } = this,
      size = Math.min(Math.sqrt((view.width * view.height) / view.unserved.length) / 10, 6),
      colour = getComputedStyle(document.body).getPropertyValue("--unserved");
    Object.assign(pen, { strokeStyle: colour, lineWidth: size / 4, globalAlpha: opacity });
    pen.fillStyle = size < 2 ? colour : "#fff";
    for (const stop of view.unserved) {
      const [x, y] = view.place(this.solution.stops, stop);
      if (size < 2) {
        pen.fillRect(Math.round(x) - 1, Math.round(y) - 1, 2, 2);
        continue;
      }
      pen.beginPath();
      pen.moveTo(x, y - size);
      pen.lineTo(x + size, y + 0.75 * size);
      pen.lineTo(x - size, y + 0.75 * size);
      pen.closePath();
      pen.fill();
      pen.stroke();
    }
    pen.globalAlpha = 1;
  }

  depot(depot) {
    const [x, y] = this.view.place(this.solution.depots, depot),
      size = this.depotSize;
    this.square(x, y, size + Math.min(size / 2, 5), INK);
    this.square(x, y, size + Math.min(size / 4, 2.5), "#fff");
    this.square(x, y, size - 1, this.solution.depotColour(depot));
    this.taken.push([x - size / 2, y - size / 2, x + size / 2, y + size / 2]);
  }

  site(site) {
    const [x, y] = this.view.place(this.solution.sites, site),
      size = this.view.sites.length > 100 ? 6 : 11;
    this.square(x, y, size, CLOSED);
    this.square(x, y, size - 3, "#fff");
  }

  stopNumbers(routes) {
    const { view, solution } = this;
    let last = L.point(-99, -99);
    routes.flatMap((route) => solution.stopsOfRoute(route)).forEach((stop, n) => {
      const at = view.place(solution.stops, stop);
      if (last.distanceTo(at) < 16) return;
      last = L.point(at);
      this.badge(at, 9, solution.routeColour(routes[0]), String(n + 1));
    });
  }

  badge([x, y], radius, colour, text) {
    const pen = this.pen;
    this.circle([x, y], radius);
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 1.5 });
    pen.fill();
    pen.stroke();
    Object.assign(pen, {
      fillStyle: "#fff",
      textAlign: "center",
      textBaseline: "middle",
      font: font(700, 3 * radius - 17),
    });
    pen.fillText(text, x, y + 0.5, 2 * radius - 3);
  }

  ring(at) {
    this.circle(at, 15);
    Object.assign(this.pen, { strokeStyle: INK, lineWidth: 2 });
    this.pen.stroke();
  }

  circle([x, y], radius) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
  }

  square(x, y, size, colour) {
    this.pen.fillStyle = colour;
    this.pen.beginPath();
    this.pen.roundRect(x - size / 2, y - size / 2, size, size, size / 4);
    this.pen.fill();
  }

  // The names of as many kinds of mark as there is room for, the most important first.
  async labels() {
    const { view, solution } = this,
      labels = [];
    for (const [kind, indices] of [
      ["depot", view.depots],
      ["site", view.sites],
      ["customer", view.customers],
    ]) {
      if (!view.roomFor(labels.length + indices.length, PIXELS_PER_LABEL[kind])) break;
      for (const index of indices) {
        const at = view.place(solution.pointsOf(kind), index);
        const { title } = await solution.tables[kind].row(index);
        labels.push({ kind, text: title.length > 28 ? `${title.slice(0, 27)}…` : title, at });
      }
    }
    return labels;
  }

  // Depots' names go first, and may cover customers. The other names may not.
  write(labels) {
    labels.filter(({ kind }) => kind === "depot").forEach((label) => this.label(label));
    labels.forEach(({ at: [x, y] }) => this.taken.push([x - 5, y - 5, x + 5, y + 5]));
    labels.filter(({ kind }) => kind !== "depot").forEach((label) => this.label(label));
  }

  // Takes the first of the boxes that no earlier label covers.
  claim(boxes) {
    const isFree = (a) => !this.taken.some((b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3]);
    const box = boxes.find(isFree);
    if (box) this.taken.push(box);
    return box;
  }

  label({ kind, text, at: [x, y] }) {
    const { pen, view } = this,
      isDepot = kind === "depot";
    pen.font = isDepot ? font(650, view.depots.length > 12 ? 11.5 : 13) : font(450, 11);
    const width = pen.measureText(text).width,
      gap = isDepot ? this.depotSize / 2 + 7 : 12;
    const isCut = ([left, , right]) => left < view.pad.x || right > view.width - view.pad.x;
    const boxes = [
      [x + gap, y],
      [x - gap - width, y],
      [x - width / 2, y - gap - 6],
      [x - width / 2, y + gap + 6],
    ].map(([left, middle]) => [left, middle - 7, left + width, middle + 7]);
    const box = this.claim(boxes.sort((a, b) => isCut(a) - isCut(b)));
    if (!box) return;
    Object.assign(pen, {
      textAlign: "left",
      textBaseline: "middle",
      lineWidth: 3.5,
      strokeStyle: "#ffffffe0",
    });
    pen.fillStyle = isDepot ? INK : "#52606d";
    pen.strokeText(text, box[0], box[1] + 7);
    pen.fillText(text, box[0], box[1] + 7);
  }
}

function font(weight, size) {
  return `${weight} ${size}px ${getComputedStyle(document.body).fontFamily}`;
}
