// The panel that shows one join: what it is, its examples, and its SQL.
/* global LINE_KINDS, byId, element, userText, joinEnds */
/* exported showDetail, closeDetail, setUpDetail */
"use strict";

/** @param {Join} join */
function showDetail(join) {
  byId("detail-heading", HTMLElement).replaceChildren(joinEnds(join));
  byId("facts", HTMLElement).replaceChildren(...factsOf(join));
  const examples = join.examples.map((example) => element("li", "", userText(example)));
  if (examples.length === 0) examples.push(element("li", "muted", "None."));
  byId("examples", HTMLElement).replaceChildren(...examples);
  byId("sql", HTMLElement).textContent = join.sql;
  byId("copied", HTMLElement).textContent = "";
  for (const marked of document.querySelectorAll("[data-join]")) {
    marked.classList.toggle("chosen", marked.getAttribute("data-join") === String(join.number));
  }

  const panel = byId("detail", HTMLElement);
  panel.hidden = false;
  panel.scrollTop = 0;
  panel.focus();
}

/** @param {Join} join */
function factsOf(join) {
  const { name, meaning } = LINE_KINDS[join.lineKind];
  const coverage =
    join.percent === null ? "There are no left values." : `${join.percent}% of the left values find a partner.`;
  const figures = `${coverage} Score ${join.score.toFixed(2)}.`;
  const facts = [element("b", "", `${name}, ${join.cardinality}. `), `${meaning} ${figures}`];
  if (join.multiplies) facts.push(element("span", "warning", " It multiplies rows: a left row may meet several."));
  return facts;
}

function closeDetail() {
  const panel = byId("detail", HTMLElement);
  if (panel.contains(document.activeElement)) {
    /** @type {HTMLElement | null} */
    const opener = document.querySelector("button.chosen");
    opener?.focus({ preventScroll: true });
  }
  panel.hidden = true;
  for (const marked of document.querySelectorAll(".chosen")) marked.classList.remove("chosen");
}

async function copySql() {
  const sql = byId("sql", HTMLElement);
  const status = byId("copied", HTMLElement);
  try {
    await navigator.clipboard.writeText(sql.textContent ?? "");
    status.textContent = "Copied.";
  } catch {
    // A page that is served without TLS has no clipboard.
    getSelection()?.selectAllChildren(sql);
    status.textContent = "Selected: now press the keys that copy.";
  }
}

function setUpDetail() {
  byId("close", HTMLElement).addEventListener("click", closeDetail);
  byId("copy", HTMLElement).addEventListener("click", copySql);
}
