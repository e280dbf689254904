// Shows one join: what it is, why it was suggested, what else it might have been, its examples and its SQL.
/* global LINE_KINDS, byId, element, userText, joinEnds, showPane, leavePane, section, sqlSection */
/* exported showDetail */
"use strict";

/** @param {Join} join */
function showDetail(join) {
  const close = element("button", "", "Close");
  close.addEventListener("click", leavePane);
  const runnersUp = join.runnersUp.map(({ name, score }) => `${name}, score ${score.toFixed(2)}`);
  const pane = byId("detail", HTMLElement);
  pane.replaceChildren(
    element("div", "toolbar", element("h2", "", joinEnds(join)), close),
    ...summaryOf(join),
    ...listSection("condition", "Condition", join.condition === null ? [] : [join.condition]),
    ...listSection("reasons", "Reasons", join.reasons),
    ...listSection("runners-up", "Runners-up", runnersUp),
    ...listSection("examples", "Examples", join.examples),
    sqlSection("join-sql", join.sql),
  );
  for (const marked of document.querySelectorAll("[data-join]")) {
    marked.classList.toggle("chosen", marked.getAttribute("data-join") === String(join.number));
  }
  showPane("detail");
  pane.scrollTop = 0;
  pane.focus();
}

/** @param {Join} join */
function summaryOf(join) {
  const { name, meaning } = LINE_KINDS[join.lineKind];
  const coverage =
    join.percent === null ? "There are no left values." : `${join.percent}% of the left values find a partner.`;
  const figures = `${coverage} Score ${join.score.toFixed(2)}.`;
  const summary = [
    element("p", "summary", element("b", "", `${name}, ${join.cardinality}. `), `${meaning} ${figures}`),
  ];
  if (join.isDoubtful) summary.push(element("p", "warning", "It is doubtful: check it before you rely on it."));
  if (join.multiplies) summary.push(element("p", "warning", "It multiplies rows: a left row may meet several."));
  return summary;
}

/**
 * None if there is nothing to list.
 * @param {string} id
 * @param {string} heading
 * @param {string[]} texts
 */
function listSection(id, heading, texts) {
  const items = texts.map((text) => element("li", "", userText(text)));
  return items.length > 0 ? [section(id, heading, element("ul", "bullets", ...items))] : [];
}
