// Shows the screen that the address names, and asks for the token if the server wants one.

import { showCluster, showJobs } from "./lists.js";
import { showNewJob } from "./new-job.js";
import { h, heading, note } from "./parts.js";
import { showComparison, showJob, showStudy } from "./results.js";

const SCREENS = [
  [/^#\/new$/, showNewJob],
  [/^#\/cluster$/, showCluster],
  [/^#\/jobs\/(\d+)$/, showJob],
  [/^#\/studies\/(\d+)$/, showStudy],
  [/^#\/compare\/([\d,]+)$/, showComparison],
  [/^/, showJobs],
];

const main = document.querySelector("main");
let visit;

function leave() {
  visit?.abort();
  return (visit = new AbortController()).signal;
}

async function navigate() {
  const signal = leave();
  const [pattern, show] = SCREENS.find(([pattern]) => pattern.test(location.hash));
  for (const link of document.querySelectorAll("nav a"))
    link.ariaCurrent = link.hash === (location.hash || "#/jobs") ? "page" : null;
  main.replaceChildren(h("p.empty", { role: "status" }, "Loading…"));
  try {
    await show(main, signal, ...location.hash.match(pattern).slice(1));
  } catch (error) {
    if (signal.aborted) return;
    const back = h("a", { href: "#/jobs" }, "Go to the list of jobs");
    main.replaceChildren(
      h("div.line", heading("This cannot be shown")),
      note("bad", "", h("p", error.message), back),
    );
  }
}

function askForToken() {
  leave();
  const token = h("input", {
    type: "password",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
    autocomplete: "current-password",
  });
  const onsubmit = (event) => {
    event.preventDefault();
    sessionStorage.setItem("token", token.value.trim());
    navigate();
  };
  const form = h(
    "form.card",
    { onsubmit },
    sessionStorage.getItem("token") &&
      note("bad", "", "That is not this server's token. Check it, and try again."),
    h(
      "p",
      "This server needs its token. Whoever runs Depotwise has it. It is kept until you close this tab.",
    ),
    h("div.fields", h("label", "Token", token)),
    h("div.line", h("button.button.primary", "Sign in")),
  );
  main.replaceChildren(h("div.line", heading("Sign in")), form);
  token.focus();
}

// On a new screen, the keyboard and a screen reader start from its heading.
new MutationObserver(
  () => main.contains(document.activeElement) || main.querySelector("h1")?.focus(),
).observe(main, {
  childList: true,
});
addEventListener("hashchange", navigate);
addEventListener("token-needed", askForToken);
navigate();
