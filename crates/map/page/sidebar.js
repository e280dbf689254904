// The sidebar shows one of three things: the tables that a search finds, facts about the view, or the chosen join.
/* global byId, element */
/* exported showPane, showFacts, leavePane, section, sqlSection */
"use strict";

/** @param {"found" | "facts" | "detail"} shown */
function showPane(shown) {
  for (const pane of ["found", "facts", "detail"]) byId(pane, HTMLElement).hidden = pane !== shown;
}

/** @param {HTMLElement[]} facts a view that has none shows the tables */
function showFacts(facts) {
  const pane = byId("facts", HTMLElement);
  pane.replaceChildren(...facts);
  leavePane();
  pane.scrollTop = 0;
}

/** Goes back to what the view showed at first. */
function leavePane() {
  const wasReadingJoin = byId("detail", HTMLElement).contains(document.activeElement);
  showPane(byId("facts", HTMLElement).hasChildNodes() ? "facts" : "found");
  for (const marked of document.querySelectorAll(".chosen")) {
    if (wasReadingJoin && marked instanceof HTMLButtonElement) marked.focus();
    marked.classList.remove("chosen");
  }
}

/**
 * @param {string} id
 * @param {string} heading
 * @param {HTMLElement[]} content
 */
function section(id, heading, ...content) {
  return Object.assign(element("section", "", element("h3", "", heading), ...content), { id });
}

/**
 * @param {string} id
 * @param {string} sql
 */
function sqlSection(id, sql) {
  const text = element("pre", "", sql);
  const button = element("button", "", "Copy");
  const status = Object.assign(element("span", "muted"), { role: "status" });
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(sql);
      status.textContent = "Copied.";
    } catch {
      // A page that is served without TLS has no clipboard.
      getSelection()?.selectAllChildren(text);
      status.textContent = "Selected: now press the keys that copy.";
    }
  });
  return section(id, "SQL", text, element("div", "toolbar", button, status));
}
