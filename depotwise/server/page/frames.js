// Shows a report in a frame. A newer one is drawn out of sight, and then takes the older one's place and view.

import { patiently, pause, text } from "./api.js";
import { h } from "./parts.js";

const SAID_ABOVE = "header .brand, header h1, #history { display: none } header .figures { margin: 0 }";
const SHORTEST_REST_MS = 1000;

export class Frames {
  constructor(path, title, signal) {
    Object.assign(this, { path, title, signal, message: h("p.empty", { role: "status" }) });
    this.box = h("div.frames", this.message);
  }

  say(words) {
    if (this.message.textContent !== words) this.message.textContent = words;
  }

  // Asks for the report of this version of the result. Drawing a large one is work, so it rests in between.
  async want(version, isFinal) {
    Object.assign(this, { wanted: version, isFinal });
    if (this.isBusy) return;
    this.isBusy = true;
    try {
      while (this.version !== this.wanted) {
        const [began, version] = [Date.now(), this.wanted];
        if (this.isBeingRead() || (document.hidden && !this.isFinal)) await pause(SHORTEST_REST_MS);
        else {
          this.say(`Drawing the ${this.title}…`);
          await this.show(await patiently(this.signal, () => text(this.path, this.signal)));
          this.version = version;
          const until = Date.now() + Math.max(SHORTEST_REST_MS, 2 * (Date.now() - began));
          while (Date.now() < until && !this.isFinal) await pause(100);
        }
      }
    } catch (error) {
      this.say(`The ${this.title} could not be drawn: ${error.message}. Reload the page to try again.`);
    } finally {
      this.isBusy = false;
    }
  }

  // While the search goes on, an open card holds the plan still.
  isBeingRead() {
    return !this.isFinal && this.shown?.contentDocument?.getElementById("card")?.hidden === false;
  }

  async show(page) {
    const frame = h("iframe", { title: `The ${this.title}`, tabindex: -1, srcdoc: page });
    const older = this.shown;
    await new Promise((resolve) => Object.assign(this.box.appendChild(frame), { onload: resolve }));
    const inner = frame.contentDocument;
    if (inner.getElementById("map")) inner.head.append(h("style", SAID_ABOVE));
    // A link within the report would lead to the dashboard, whose address the frame has.
    inner.addEventListener("click", (event) => {
      const target = event.target.closest("a[href^='#']")?.getAttribute("href").slice(1);
      if (target === undefined) return;
      event.preventDefault();
      inner.getElementById(target)?.scrollIntoView();
    });
    if (older) this.handOver(older, frame);
    frame.removeAttribute("tabindex");
    frame.classList.add("shown");
    this.message.hidden = true;
    this.shown = frame;
  }

  handOver(older, frame) {
    const [before, now] = [older, frame].map((each) => each.contentWindow.report?.routeMap);
    if (before && now && !before.showsAll) {
      const { lat, lng } = before.map.getCenter();
      now.map.setView([lat, lng], before.map.getZoom(), { animate: false });
    }
    frame.contentWindow.scrollTo(0, older.contentWindow.scrollY);
    if (
      frame.contentDocument.getElementById("streets") &&
      older.contentDocument.getElementById("streets").checked
    )
      frame.contentDocument.getElementById("streets").click();
    if (document.activeElement === older) frame.focus({ preventScroll: true });
    older.remove();
  }
}
