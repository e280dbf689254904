// The head of the page: its title, and the legend, which also hides and shows each kind of join.
/* global MAP, LINE_KINDS, hiddenKinds, byId, element, userText, lineSample, counted */
/* exported setUpHeader */
"use strict";

/** @param {() => void} onSwitch */
function setUpHeader(onSwitch) {
  document.title = `${MAP.title}: join map`;
  byId("title", HTMLElement).replaceChildren(userText(MAP.title));
  const totals = byId("totals", HTMLElement);
  totals.append(`${counted(MAP.tables.length, "table")}, ${counted(MAP.joins.length, "join")}`);
  if (MAP.schema !== null && MAP.schema !== MAP.title) totals.append(", in the schema ", userText(MAP.schema));

  const legend = byId("kinds", HTMLElement);
  legend.addEventListener("change", onSwitch);
  for (const [kind, { name, meaning }] of Object.entries(LINE_KINDS)) {
    if (MAP.joins.some((join) => join.lineKind === kind)) legend.append(kindSwitch(kind, name, meaning));
  }
  if (MAP.joins.some((join) => join.isDoubtful)) {
    legend.append(kindSwitch("doubtful", "? doubtful", "Its score is low: check it before you rely on it."));
  }
  if (MAP.joins.some((join) => join.multiplies)) {
    legend.append(element("span", "", element("span", "warning", "\u00d7n"), "multiplies rows"));
  }
}

/**
 * @param {string} kind
 * @param {string} name
 * @param {string} meaning
 */
function kindSwitch(kind, name, meaning) {
  const box = Object.assign(element("input", ""), { type: "checkbox", checked: true });
  box.addEventListener("change", () => {
    if (box.checked) hiddenKinds.delete(kind);
    else hiddenKinds.add(kind);
  });
  return Object.assign(element("label", "", box, lineSample(kind), name), { title: meaning });
}
