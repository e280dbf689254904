// The DBML as its own parser reads it.
"use strict";

const assert = require("node:assert/strict");
const fs = require("node:fs");
const { it } = require("node:test");
const { Compiler, DEFAULT_ENTRY, MemoryProjectLayout } = require("dbml-parse.js");
const { ODD_NAMES } = require("./browser");

function parse(sample) {
  const project = new MemoryProjectLayout();
  project.setSource(DEFAULT_ENTRY, fs.readFileSync(`${sample}.dbml`, "utf8"));
  const { errors, warnings, rawDb } = new Compiler(project).parse;
  const faults = [...errors(DEFAULT_ENTRY), ...warnings(DEFAULT_ENTRY)].map((fault) => fault.message);
  assert.deepEqual(faults, []);
  return rawDb(DEFAULT_ENTRY);
}

/** As in "orders.customer_id * customers.id 1". */
function references(database) {
  const text = (end) => `${end.tableName}.${end.fieldNames} ${end.relation}`;
  return database.refs.map((reference) => reference.endpoints.map(text).join(" "));
}

it("is read by the parser of DBML", () => {
  const shop = parse("shop");
  assert.equal(shop.tables.length, 9);
  const lines = shop.tables.find((table) => table.name === "order_lines");
  const price = lines.fields.at(-1);
  assert.deepEqual([price.name, price.type.type_name, price.not_null], ["unit_price", "numeric(10,2)", true]);
  assert.deepEqual(
    lines.indexes.map((index) => [index.pk, ...index.columns.map((column) => column.value)]),
    [[true, "order_id", "line"]],
  );
  assert.equal(shop.refs.length, 12);
  for (const reference of [
    "orders.customer_id * customers.id 1",
    "returns.order_id,line * order_lines.order_id,line 1",
    "staff.manager * staff.id 1",
    "customers.city * stores.city *",
  ]) {
    assert.ok(references(shop).includes(reference), reference);
  }
  assert.equal(new Set(parse("schemas").tables.map((table) => table.schemaName)).size, 6);
});

it("has no reference that DBML refuses", () => {
  assert.deepEqual(references(parse("conditional")).sort(), ["events.body * users.id 1", "notes.about * users.id 1"]);
});

it("keeps odd names whole in DBML", () => {
  const odd = parse("odd");
  assert.equal(odd.project.name, ODD_NAMES[0].name);
  assert.equal(odd.tables.length, ODD_NAMES.length + 2);
  for (const { name } of ODD_NAMES) {
    const { fields } = odd.tables.find((table) => table.name === name);
    assert.deepEqual(
      fields.map((field) => [field.name, field.type.type_name]),
      [[name, name]],
    );
    assert.ok(references(odd).includes(`${name}.${name} * hub.id 1`), name);
  }
});
