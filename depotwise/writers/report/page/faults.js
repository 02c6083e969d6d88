// Marks the faults on the map. writers/faults.py pins each to a stop, a route or a depot.

const PINNED_KINDS = ["customer", "route", "depot"];
const MANY_PINS = 500,
  NUMBERS_IN_A_LABEL = 4;

function markOfPin({ pinKinds, pinRows }, pin) {
  return { kind: PINNED_KINDS[pinKinds[pin]], index: pinRows[pin] };
}

class FaultDrawing {
  constructor(drawing) {
    const { pen, view, solution } = drawing;
    Object.assign(this, { drawing, pen, view, solution });
    this.colour = getComputedStyle(document.body).getPropertyValue("--fault");
    this.size = view.pins.length > MANY_PINS ? 0.4 : 1;
  }

  // A band under each route that breaks a rule as a whole.
  underRoutes(routes) {
    const { pen, view } = this,
      { pinKinds, pinRows } = this.solution;
    const faulty = new Set(pinRows.filter((_, pin) => PINNED_KINDS[pinKinds[pin]] === "route"));
    Object.assign(pen, { strokeStyle: this.colour, lineWidth: 11 * this.size, globalAlpha: 0.25 });
    pen.beginPath();
    for (const route of routes.filter((route) => faulty.has(route))) {
      view.pathOf(route).forEach((pixel, n) => (n ? pen.lineTo(...pixel) : pen.moveTo(...pixel)));
    }
    pen.stroke();
    pen.globalAlpha = 1;
  }

  overRoutes() {
    const { pen, view, solution } = this;
    this.forbiddenLegs();
    Object.assign(pen, { strokeStyle: this.colour, lineWidth: 2.5 * this.size });
    const labels = new Map();
    for (const pin of view.pins) {
      const kind = PINNED_KINDS[solution.pinKinds[pin]],
        at = view.place(solution.pins, pin);
      if (kind === "customer" && solution.isLeftOut(solution.pinRows[pin])) this.cross(at);
      else if (kind !== "route") this.ring(at, kind === "depot" ? 17 : 9);
      if (view.pins.length > MANY_PINS) continue;
      const key = at.map(Math.round).join();
      if (!labels.has(key)) labels.set(key, { at, numbers: new Set() });
      labels.get(key).numbers.add(solution.pinFaults[pin] + 1);
    }
    labels.forEach(({ at, numbers }) => this.number(at, [...numbers]));
  }

  forbiddenLegs() {
    const { pen, view } = this,
      ends = this.solution.forbiddenLegs;
    Object.assign(pen, { strokeStyle: INK, lineWidth: 4 * this.size });
    pen.setLineDash([1, 8 * this.size]);
    pen.beginPath();
    for (let end = 0; end < ends.length; end += 2) {
      pen.moveTo(...view.place(ends, end));
      pen.lineTo(...view.place(ends, end + 1));
    }
    pen.stroke();
    pen.setLineDash([]);
  }

  ring(at, radius) {
    this.drawing.circle(at, radius * this.size);
    this.pen.stroke();
  }

  cross([x, y]) {
    const pen = this.pen,
      arm = 5.5 * this.size;
    pen.beginPath();
    for (const side of [-arm, arm]) {
      pen.moveTo(x - arm, y - side);
      pen.lineTo(x + arm, y + side);
    }
    pen.stroke();
  }

  // The numbers of the list of faults, where there is room.
  number([x, y], numbers) {
    const pen = this.pen,
      text = numbers.slice(0, NUMBERS_IN_A_LABEL).join(", ") + (numbers.length > NUMBERS_IN_A_LABEL ? "…" : "");
    Object.assign(pen, { font: font(700, 11), textAlign: "center", textBaseline: "middle", lineWidth: 1 });
    const half = pen.measureText(text).width / 2 + 5;
    const boxes = [-22, 22].flatMap((down) =>
      [0, -2 * half, 2 * half].map((aside) => [x + aside - half, y + down - 8, x + aside + half, y + down + 8]),
    );
    const box = this.drawing.claim(boxes);
    if (!box) return;
    const middle = [box[0] + half, box[1] + 8];
    pen.fillStyle = this.colour;
    pen.beginPath();
    pen.moveTo(x, y);
    pen.lineTo(...middle);
    pen.stroke();
    pen.beginPath();
    pen.roundRect(box[0], box[1], 2 * half, 16, 4);
    pen.fill();
    pen.fillStyle = "#fff";
    pen.fillText(text, middle[0], middle[1] + 0.5);
  }
}
