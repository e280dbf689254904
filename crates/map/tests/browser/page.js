// The HTML page, used as a person would use it.
"use strict";

const assert = require("node:assert/strict");
const { it } = require("node:test");
const { withPage, ODD_NAMES } = require("./browser");

const CLIPBOARD = { permissions: ["clipboard-read", "clipboard-write"] };

const texts = (page, selector) => page.locator(selector).allTextContents();
const boxNames = async (page) => (await texts(page, ".box > a")).sort();
const box = (page, name) => page.locator(".box", { has: page.getByRole("link", { name, exact: true }) });
const arrivedAt = (page, name) =>
  page.waitForFunction((text) => document.querySelector("#heading").firstChild.textContent === text, name);
const styleOf = (page, selector, property) =>
  page
    .locator(selector)
    .first()
    .evaluate((e, name) => getComputedStyle(e)[name], property);

/** Fails if two boxes overlap, or a line runs behind one. */
async function assertTidy(page) {
  const faults = await page.evaluate(() => {
    const boxes = [...document.querySelectorAll(".box")].map((e) => e.getBoundingClientRect());
    const holds = (r, x, y) => x > r.left + 1 && x < r.right - 1 && y > r.top && y < r.bottom;
    const overlapping = boxes.filter((a) => boxes.some((b) => a !== b && holds(b, a.left + 5, a.top + 1)));
    const covered = [...document.querySelectorAll(".line .stroke")].filter((path) => {
      for (let at = 0; at < path.getTotalLength(); at += 10) {
        const { x, y } = path.getPointAtLength(at).matrixTransform(path.getScreenCTM());
        if (boxes.some((r) => holds(r, x, y))) return true;
      }
      return false;
    });
    return [overlapping.length, covered.length];
  });
  assert.deepEqual(faults, [0, 0]);
}

it("draws a small database whole, and tells the kinds apart without colour", () =>
  withPage("shop.html", {}, async (page) => {
    assert.deepEqual(await boxNames(page), [
      "countries",
      "customers",
      "order_lines",
      "orders",
      "products",
      "returns",
      "staff",
      "stores",
    ]);
    assert.deepEqual(await box(page, "returns").locator("div").allTextContents(), ["(order_id, line)", "clerk"]);
    assert.deepEqual(await texts(page, ".chips a"), ["settings"]);
    assert.equal(await page.locator(".line").count(), 12);
    assert.deepEqual(await texts(page, ".line:has(.badge) title"), ["equal 62%, many to many"]);
    await assertTidy(page);

    const looks = new Set();
    for (const kind of ["declared", "key", "equal", "semantic", "bridge"]) {
      const stroke = `.line.${kind} .stroke`;
      looks.add(`${await styleOf(page, stroke, "strokeWidth")} ${await styleOf(page, stroke, "strokeDasharray")}`);
    }
    assert.equal(looks.size, 5);

    await page.getByLabel("bridge").uncheck();
    await page.getByLabel("semantic").uncheck();
    assert.equal(await page.locator(".line").count(), 10);
    assert.deepEqual(await texts(page, ".chips a"), ["countries", "settings"]);
  }));

it("walks from table to table and back, and copies a join's SQL", () =>
  withPage("shop.html", CLIPBOARD, async (page) => {
    assert.ok(await page.locator("#back").isDisabled());
    await box(page, "orders").getByRole("link").click();
    await arrivedAt(page, "orders");
    assert.deepEqual(await boxNames(page), ["customers", "order_lines", "orders", "staff"]);
    await box(page, "customers").getByRole("link").click();
    await arrivedAt(page, "customers");

    await page.locator(".line.semantic .head").click();
    assert.deepEqual(await texts(page, "#examples li"), ["Viet Nam ~ Vietnam", "Peru = Peru"]);
    assert.match(await page.textContent("#facts"), /^semantic, many to one\. .* 84% /);
    await page.click("#copy");
    await page.getByText("Copied.").waitFor();
    const copied = await page.evaluate(() => navigator.clipboard.readText());
    assert.equal(copied, "SELECT *\nFROM shop.customers l\nJOIN shop.countries r ON l.country = r.name");
    await page.locator(".joins .equal").first().click();
    assert.match(await page.textContent("#facts"), /multiplies rows/);

    await page.reload();
    await arrivedAt(page, "customers");
    await page.click("#back");
    await arrivedAt(page, "orders");
    await page.goBack();
    await arrivedAt(page, "All tables");
    assert.ok(await page.locator("#back").isDisabled());
  }));

it("can be used with the keyboard alone", () =>
  withPage("shop.html", {}, async (page) => {
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await press("/");
    await page.keyboard.type("MANAGER");
    assert.deepEqual(await texts(page, "#results .clipped"), ["staff", "manager", "stores", "manager"]);
    await press("ArrowDown", "ArrowDown", "Enter");
    await arrivedAt(page, "stores");
    // Past the three boxes lies the first join.
    await press("Tab", "Tab", "Tab", "Tab", "Enter");
    assert.equal(await page.textContent("#detail-heading"), "staff.store_id → stores.id");
    await press("Escape");
    assert.ok(await page.locator("#detail").isHidden());
    assert.equal(await page.textContent(":focus .ends"), "staff.store_id → stores.id");
  }));

it("stays small with a thousand tables, and with five hundred neighbours", () =>
  withPage("large.html", {}, async (page) => {
    assert.equal(await page.textContent("#totals"), "1,001 tables, 1,499 joins, in the schema big");
    await page.locator(".chips a").first().click();
    await arrivedAt(page, "accounts");
    assert.match(await page.textContent("#heading"), /500 neighbours/);
    assert.ok((await page.locator("*").count()) < 2000);
    await assertTidy(page);

    const reached = await page.evaluate(() => {
      const names = new Set();
      for (const next = document.querySelector("#next"); ; next.click()) {
        for (const link of document.querySelectorAll(".box:not(.centre) > a")) names.add(link.textContent);
        if (next.disabled) return names.size;
      }
    });
    assert.equal(reached, 500);

    await page.fill("#filter", "table_777");
    await box(page, "table_777").getByRole("link").click();
    await arrivedAt(page, "table_777");
    assert.deepEqual(await boxNames(page), ["accounts", "table_776", "table_777", "table_778"]);
    await page.click("#back");
    await arrivedAt(page, "accounts");
    assert.deepEqual(await boxNames(page), ["accounts", "table_777"]);

    await page.getByText("Show more").click();
    assert.equal(await page.locator("#results a").count(), 400);
    await page.fill("#search", "parent 998");
    await page.press("#search", "Enter");
    await arrivedAt(page, "table_998");
  }));

it("shows odd names and values as text", () =>
  withPage("odd.html", {}, async (page) => {
    await arrivedAt(page, "hub");
    const addresses = await page
      .locator("#results a")
      .evaluateAll((links) => links.map((link) => [link.title, link.hash]));
    for (const { name, shown } of [...ODD_NAMES, { name: "long".repeat(500), shown: "long".repeat(500) }]) {
      await page.evaluate((hash) => (location.hash = hash), new Map(addresses).get(name));
      await arrivedAt(page, shown);
      await page.locator(".joins button").dispatchEvent("click");
      assert.deepEqual(await texts(page, ".box.centre > *, #examples li, #sql"), [shown, shown, shown, name]);
    }
    assert.equal(await page.title(), `${ODD_NAMES[0].name}: join map`);
    assert.equal(await page.locator("script, img").count(), 2);
    const widened = await page
      .locator("html, main, aside, #found")
      .evaluateAll((all) => all.filter((e) => e.scrollWidth > e.clientWidth).length);
    assert.equal(widened, 0);
  }));

it("fits a narrow, dark window", () =>
  withPage("shop.html", { viewport: { width: 380, height: 700 }, colorScheme: "dark" }, async (page) => {
    assert.equal(await styleOf(page, "body", "backgroundColor"), "rgb(18, 22, 28)");
    assert.ok(await page.locator("#results").isHidden());
    await page.fill("#search", "staff");
    await page.locator("#results a").click();
    await arrivedAt(page, "staff");
    assert.ok(await page.locator("#results").isHidden());
    await assertTidy(page);
    const widened = await page
      .locator("html, main, .drawing")
      .evaluateAll((all) => all.filter((e) => e.scrollWidth > e.clientWidth).length);
    assert.equal(widened, 0);
  }));

it("forbids itself the network", () =>
  withPage("shop.html", {}, async (page) => {
    const policy = await page.getAttribute("meta[http-equiv=Content-Security-Policy]", "content");
    assert.match(policy, /^default-src 'none';/);
    // The refusal is logged as an error, which is wanted here.
    page.removeAllListeners("console");
    await assert.rejects(
      page.evaluate(() => fetch("data:,text")),
      /Failed to fetch/,
    );
  }));
