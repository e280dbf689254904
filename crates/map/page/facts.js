// What the sidebar says beside a picture: of a table, of a path, and of the joins that are drawn.
/* global MAP, searchForm, addressOf, byId, element, userText, joinClasses, lineSample, joinEnds, note, counted */
/* global section, sqlSection, showDetail */
/* exported tableFacts, pathFacts, joinList */
"use strict";

/** @param {Table} table */
function tableFacts(table) {
  const rows = table.rows === null ? "Row count not known" : counted(table.rows, "row");
  const key = table.primaryKey.length > 0 ? ["Primary key: ", userText(table.primaryKey.join(", "))] : [];
  const pathLink = Object.assign(element("a", "button", "Find a path from here"), { href: addressOf({ from: table }) });
  const columns = element("table", "", ...table.columns.map((column) => columnRow(table, column)));
  return [
    element("h2", "", userText(table.name)),
    element("p", "summary", `${rows}. `, ...key),
    element("div", "toolbar", pathLink),
    section("columns", counted(table.columns.length, "column"), columns),
  ];
}

/**
 * @param {Table} table
 * @param {Definition["columns"][number]} column
 */
function columnRow(table, [name, type]) {
  const wanted = searchForm(byId("search", HTMLInputElement).value).trim();
  const nameCell = element("td", "", userText(name));
  if (table.primaryKey.includes(name)) nameCell.append(" ", element("small", "tag", "primary key"));
  const isWanted = wanted !== "" && searchForm(name).includes(wanted);
  return element("tr", isWanted ? "wanted" : "", nameCell, element("td", "muted", userText(type)));
}

/**
 * @param {Table} from
 * @param {Table} to
 * @param {Step[]} steps
 */
function pathFacts(from, to, steps) {
  const buttons = steps.map((step) => joinItem(step.join, step.multiplies));
  const reverse = Object.assign(element("a", "button", "Reverse"), { href: addressOf({ from: to, to: from }) });
  const names = [from, to].map((table) => (MAP.schema === null ? table.name : `${MAP.schema}.${table.name}`));
  const call = `SELECT join_sql FROM koios.join_path(${[MAP.title, ...names].map(sqlLiteral).join(", ")})`;
  return [
    element("div", "toolbar", element("h2", "", `A path of ${counted(steps.length, "join")}`), reverse),
    element("ul", "joins", ...buttons),
    sqlSection("path-sql", call),
    note("This call writes the query for the best paths."),
  ];
}

/**
 * It means the same under either `standard_conforming_strings`.
 * @param {string} text
 */
function sqlLiteral(text) {
  return `${text.includes("\\") ? "E" : ""}'${text.replace(/['\\]/g, "$&$&")}'`;
}

/** @param {Join[]} joins */
function joinList(joins) {
  const items = joins.map((join) => joinItem(join, join.multiplies));
  return section("joins", counted(joins.length, "join"), element("ul", "joins", ...items));
}

/**
 * @param {Join} join
 * @param {boolean} multiplies in the direction in which it is taken
 */
function joinItem(join, multiplies) {
  const caption = element("span", "caption", lineSample(joinClasses(join)), join.caption);
  const button = element("button", joinClasses(join), joinEnds(join), caption);
  if (join.isDoubtful) button.append(element("span", "muted", `doubtful, score ${join.score.toFixed(2)}`));
  if (multiplies) button.append(element("span", "warning", "multiplies rows"));
  button.dataset.join = String(join.number);
  button.addEventListener("click", () => showDetail(join));
  return element("li", "", button);
}
