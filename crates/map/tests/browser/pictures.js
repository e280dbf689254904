// The DOT as Graphviz draws it, and the Mermaid as Mermaid does.
"use strict";

const assert = require("node:assert/strict");
const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const { it } = require("node:test");
const { withPage, ODD_NAMES } = require("./browser");

/** Writes the SVG beside the sample, and returns its name. */
function runGraphviz(sample) {
  const { status, stderr } = spawnSync("dot", ["-Tsvg", "-O", `${sample}.dot`], { encoding: "utf8" });
  assert.deepEqual({ status, stderr }, { status: 0, stderr: "" });
  return `${sample}.dot.svg`;
}

/** The lines of text in each of the elements. Graphviz writes some spaces as unbreakable ones. */
function linesOf(page, selector) {
  return page.locator(selector).evaluateAll((elements) =>
    elements.map((element) => {
      const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
      const lines = [];
      while (walker.nextNode()) {
        const { parentNode, data } = walker.currentNode;
        if (parentNode.nodeName !== "title" && data.trim()) lines.push(data.replaceAll("\u00a0", " "));
      }
      return lines.join("\n");
    }),
  );
}

function assertOddNames(boxes) {
  const cut = `${"long".repeat(18)}...`;
  const expected = [...ODD_NAMES.map(({ shown }) => shown), cut].map((shown) => `${shown}\n${shown}`.trim());
  assert.deepEqual(boxes.sort(), [...expected, "hub\nid"].sort());
}

it("is drawn by Graphviz", async () => {
  await withPage(runGraphviz("shop"), {}, async (page) => {
    assert.ok((await linesOf(page, ".node")).includes("returns\nclerk\n(order_id, line)"));
    const labels = await linesOf(page, ".edge");
    assert.equal(labels.length, 12);
    assert.deepEqual(
      new Set(labels),
      new Set(["declared key", "key", "equal 62%\nmultiplies rows", "semantic 84%", "bridge"]),
    );
  });
  await withPage(runGraphviz("odd"), {}, async (page) => assertOddNames(await linesOf(page, ".node")));
});

it("is drawn by Mermaid", () =>
  withPage(null, {}, async (page) => {
    await page.addScriptTag({ path: require.resolve("mermaid.min.js") });
    const render = (sample) =>
      page.evaluate(
        async (text) => {
          document.body.innerHTML = "";
          document.body.innerHTML = (await window.mermaid.render("picture", text)).svg;
        },
        fs.readFileSync(`${sample}.mmd`, "utf8"),
      );

    await render("shop");
    assert.ok((await linesOf(page, ".node")).includes("returns\nclerk\n(order_id, line)"));
    // A loop is drawn in pieces, of which one has the label.
    const labels = (await linesOf(page, "g.edgeLabel")).filter(Boolean);
    assert.equal(labels.length, 12);
    for (const label of [
      "customer_id = id\ndeclared key",
      "city = city\nequal 62%\nmultiplies rows",
      "origin ~ name\nbridge",
    ]) {
      assert.ok(labels.includes(label), labels.join(" | "));
    }
    await render("odd");
    assertOddNames(await linesOf(page, ".node"));
  }));
