// The pieces that the screens are built from. Text only ever becomes a text node, so it cannot be markup.

const SVG_TAGS = ["svg", "path", "text"];
const STATES = { cancelled: "stopped", succeeded: "done" };

// h("a.button", { href }, "Text"). Children that are false, null or empty are left out.
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = SVG_TAGS.includes(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  for (const [name, value] of Object.entries(children[0]?.constructor === Object ? children.shift() : {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

function present(children) {
  return children.flat(Infinity).filter((child) => child || child === 0);
}

// Replaces what is in a box, if it differs. The focus stays on the control with the same `data-key`.
export function fill(box, ...children) {
  const fresh = h("div", children);
  if (fresh.innerHTML === box.innerHTML) return;
  const key = box.contains(document.activeElement) && document.activeElement.dataset.key;
  box.replaceChildren(...fresh.childNodes);
  if (key) box.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export function heading(text) {
  document.title = `${text} · Depotwise`;
  return h("h1.grow", { tabindex: -1 }, text);
}

export function note(kind, title, ...children) {
  return h(`div.note.${kind}`, { role: kind === "bad" && "alert" }, title && h("b", title), children);
}

export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1).replaceAll("_", " ");
}

// A button whose action may take a while, and whose refusal shows in `box`.
export function action(selector, label, box, act) {
  const onclick = async ({ currentTarget: button }) => {
    if (button.ariaBusy === "true") return;
    button.ariaBusy = "true";
    fill(box);
    try {
      await act();
    } catch (error) {
      if (error.name !== "AbortError") fill(box, note("bad", "That did not work", error.message));
    } finally {
      button.ariaBusy = null;
    }
  };
  return h(selector, { type: "button", "data-key": label, onclick }, label);
}

// Each column is a heading, the selector of its cells, and a function from a row to the cell's content.
export function table(columns, rows) {
  return h(
    "table",
    h(
      "thead",
      h(
        "tr",
        columns.map(([title, marks]) => h(`th${marks}`, { scope: "col" }, title)),
      ),
    ),
    h(
      "tbody",
      rows.map((row) =>
        h(
          "tr",
          columns.map(([, marks, cell]) => h(`td${marks}`, cell(row))),
        ),
      ),
    ),
  );
}

export function figures(pairs) {
  const shown = pairs.filter(([, value]) => value != null);
  return h(
    "div.figures",
    shown.map(([label, value]) => h("div", h("b", value), h("span", label))),
  );
}

export function state(name) {
  return h(`span.state.${name}`, STATES[name] ?? name);
}

export function amount(value) {
  return value == null ? "–" : value.toLocaleString("en", { maximumFractionDigits: value < 1e5 ? 2 : 0 });
}

export function duration(seconds) {
  if (seconds > 1e8) return "years";
  if (seconds >= 5400) return `${(seconds / 3600).toFixed(1)} h`;
  return seconds >= 120 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds)} s`;
}

export function moment(text) {
  return new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

export function link(kind, { id, name }) {
  return h("a", { href: `#/${kind}/${id}`, "data-key": `${kind}-${id}` }, name || `Job ${id}`);
}

// What an unfinished job waits for, and what to do about it.
export function waiting({ waiting_for: missing }) {
  if (missing === "kernels") return "A worker is getting ready. The first time, that takes a few minutes.";
  return missing && `No ${missing} is running. Ask whoever runs Depotwise to start one; this then goes on.`;
}
