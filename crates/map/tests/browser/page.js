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

const press = async (page, ...keys) => {
  for (const key of keys) await page.keyboard.press(key);
};
const groups = async (page) => (await texts(page, ".frame")).sort();
const label = (page, name) => page.locator(".label").and(page.getByTitle(name, { exact: true }));

/** How many of the elements overlap another. */
const overlapping = (page, selector) =>
  page.locator(selector).evaluateAll((all) => {
    const areas = all.map((e) => e.getBoundingClientRect());
    const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    return areas.filter((a) => areas.some((b) => a !== b && meet(a, b))).length;
  });

/** How many of the elements are too narrow for what they hold. */
const overflowing = (page, selector) =>
  page.locator(selector).evaluateAll((all) => all.filter((e) => e.scrollWidth > e.clientWidth).length);

/** How many of the elements are not wholly on the stage. */
const offStage = (page, selector) =>
  page.locator(selector).evaluateAll((all) => {
    const stage = document.querySelector("#stage").getBoundingClientRect();
    const isOn = (r) =>
      r.left >= stage.left && r.right <= stage.right && r.top >= stage.top && r.bottom <= stage.bottom;
    return all.filter((e) => !isOn(e.getBoundingClientRect())).length;
  });

/** Fails if two boxes overlap, a line runs behind one, or a name is cut. */
async function assertTidy(page) {
  const covered = await page.evaluate(() => {
    const boxes = [...document.querySelectorAll(".box")].map((e) => e.getBoundingClientRect());
    const holds = (r, x, y) => x > r.left + 1 && x < r.right - 1 && y > r.top && y < r.bottom;
    return [...document.querySelectorAll(".line .stroke")].filter((path) => {
      for (let at = 0; at < path.getTotalLength(); at += 10) {
        const { x, y } = path.getPointAtLength(at).matrixTransform(path.getScreenCTM());
        if (boxes.some((r) => holds(r, x, y))) return true;
      }
      return false;
    }).length;
  });
  assert.deepEqual([await overlapping(page, ".box"), covered, await overflowing(page, ".box")], [0, 0, 0]);
}

/** Fails unless the whole atlas is in view, with nothing upon anything else, and no name cut. */
async function assertTidyAtlas(page) {
  const overlaps = [await overlapping(page, ".frame"), await overlapping(page, ".label, .frame > a")];
  assert.deepEqual(
    [...overlaps, await overflowing(page, ".label, .frame"), await offStage(page, ".frame")],
    [0, 0, 0, 0],
  );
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
      "settings",
      "staff",
      "stores",
    ]);
    assert.deepEqual(await box(page, "returns").locator("div").allTextContents(), ["(order_id, line)", "clerk"]);
    assert.equal(await page.locator(".line").count(), 12);
    assert.deepEqual(await texts(page, ".line:has(.multiplying) title"), ["equal 62%, many to many"]);
    await assertTidy(page);

    const looks = new Set();
    for (const kind of ["declared", "key", "equal", "semantic", "bridge"]) {
      const stroke = `.line.${kind}:not(.doubtful) .stroke`;
      looks.add(`${await styleOf(page, stroke, "strokeWidth")} ${await styleOf(page, stroke, "strokeDasharray")}`);
    }
    assert.equal(looks.size, 5);

    await page.getByLabel("bridge").uncheck();
    await page.getByLabel("semantic").uncheck();
    assert.equal(await page.locator(".line").count(), 10);
    await page.getByLabel("2 tables without a join").uncheck();
    assert.equal(await box(page, "countries").or(box(page, "settings")).count(), 0);
    assert.equal(await page.locator(".box").count(), 7);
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
    assert.match(await page.textContent("#detail .summary"), /^semantic, many to one\. .* 84% /);
    await page.click("#join-sql button");
    await page.getByText("Copied.").waitFor();
    const copied = await page.evaluate(() => navigator.clipboard.readText());
    assert.equal(copied, "SELECT *\nFROM shop.customers l\nJOIN shop.countries r ON l.country = r.name");
    await page.getByText("Close").click();
    await page.locator(".joins button.equal").click();
    assert.match(await page.textContent("#detail"), /multiplies rows/);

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
    await press(page, "/");
    await page.keyboard.type("MANAGER");
    assert.deepEqual(await texts(page, "#results .name"), ["staff", "manager", "stores", "manager"]);
    await press(page, "ArrowDown", "ArrowDown", "Enter");
    await arrivedAt(page, "stores");
    // From the picture back past the two buttons above it, to the last join.
    await press(page, "Shift+Tab", "Shift+Tab", "Shift+Tab", "Enter");
    assert.equal(await page.textContent("#detail h2"), "customers.city → stores.city");
    await press(page, "Escape");
    assert.ok(await page.locator("#detail").isHidden());
    assert.equal(await page.textContent(":focus .ends"), "customers.city → stores.city");
  }));

it("finds a column that does not join, and shows all that is known of its table", () =>
  withPage("shop.html", {}, async (page) => {
    await page.fill("#search", "unit price");
    assert.deepEqual(await texts(page, "#results .name"), ["order_lines", "unit_price"]);
    await page.press("#search", "Enter");
    await arrivedAt(page, "order_lines");
    assert.equal(await page.textContent("#facts .summary"), "12,345 rows. Primary key: order_id, line");
    assert.deepEqual(await page.locator("#columns tr").allInnerTexts(), [
      "order_id primary key\tinteger",
      "product_id\tinteger",
      "line primary key\tinteger",
      "unit_price\tnumeric(10,2)",
    ]);
    assert.deepEqual(await texts(page, ".wanted td"), ["unit_price", "numeric(10,2)"]);
  }));

it("makes a doubtful join look doubtful, and gives its reasons and runners-up", () =>
  withPage("shop.html", {}, async (page) => {
    assert.deepEqual(await texts(page, ".line.doubtful text"), ["?"]);
    assert.equal(await styleOf(page, ".line.doubtful .stroke", "strokeOpacity"), "0.4");
    assert.equal(await styleOf(page, ".line:not(.doubtful) .stroke", "strokeOpacity"), "1");
    await page.locator(".line.doubtful .badge").click();
    assert.match(await page.innerText("#detail"), /^orders\.seller → staff\.id.*Score 0\.55.*It is doubtful/s);
    assert.deepEqual(await texts(page, "#reasons li"), ["all its values are there", "the names share nothing"]);
    assert.deepEqual(await texts(page, "#runners-up li"), ["stores.id, score 0.30"]);
    await page.getByLabel("? doubtful").uncheck();
    assert.equal(await page.locator(".line").count(), 11);
  }));

it("tells references with a condition apart, and shows the condition", () =>
  withPage("conditional.html", {}, async (page) => {
    assert.deepEqual(await texts(page, "#kinds label"), ["key", "polymorphic", "expression"]);
    await box(page, "events").getByRole("link").click();
    await arrivedAt(page, "events");
    await page.locator(".joins button").last().click();
    assert.deepEqual(await texts(page, "#condition li"), ["l.body ->> 'seller' = r.id"]);
  }));

it("shows the path between two picked tables", () =>
  withPage("shop.html", {}, async (page) => {
    const steps = () => texts(page, ".joins .ends");
    await box(page, "order_lines").getByRole("link").click();
    await page.getByText("Find a path from here").click();
    await arrivedAt(page, "Pick the end of the path from ");
    await box(page, "staff").getByRole("link").click();
    await arrivedAt(page, "From ");
    // The way through orders is as short, but doubtful.
    assert.deepEqual(await boxNames(page), ["order_lines", "returns", "staff"]);
    assert.equal(await page.locator(".joins .warning").count(), 1);
    assert.match(await page.textContent("#path-sql"), /join_path\('sample', 'shop.order_lines', 'shop.staff'\)/);
    await assertTidy(page);

    await page.getByLabel("declared key").uncheck();
    assert.deepEqual(await steps(), [
      "order_lines.product_id → products.id",
      "products.origin → countries.name",
      "customers.country → countries.name",
      "customers.city → stores.city",
      "stores.manager → staff.id",
    ]);
    await page.getByLabel("bridge").uncheck();
    assert.equal(await page.textContent("#facts"), "No shown joins connect these tables.");
  }));

const PARTS = ["billing", "crew", "fleet", "mail", "routes", "stock"];

it("groups a large application by prefix or by connection, and opens a group", () =>
  withPage("prefixes.html", {}, async (page) => {
    assert.deepEqual(
      await groups(page),
      PARTS.map((part) => `acme_${part} 15`),
    );
    assert.equal(await page.locator(".label").count(), 90);
    await assertTidyAtlas(page);

    await label(page, "acme_crew_main").hover();
    assert.equal(await page.locator(".label.near").count(), 17);
    await page.locator(".pointed .line").first().dispatchEvent("click");
    assert.match(await page.textContent("#detail h2"), /acme_crew_main/);

    await page.selectOption("#grouping", "connection");
    assert.deepEqual(
      await groups(page),
      PARTS.map((part) => `around acme_${part}_main 15`),
    );
    await assertTidyAtlas(page);
    await page.getByRole("link", { name: "around acme_mail_main" }).click();
    await arrivedAt(page, "around acme_mail_main");
    assert.deepEqual([await page.locator(".box").count(), await page.locator(".line").count()], [15, 14]);
    await assertTidy(page);
  }));

it("groups several schemas by schema", () =>
  withPage("schemas.html", {}, async (page) => {
    assert.deepEqual(
      await groups(page),
      PARTS.map((part) => `${part} 15`),
    );
    await label(page, "fleet.main").click();
    await arrivedAt(page, "fleet.main");
  }));

it("pans and zooms, and comes back to where it was", () =>
  withPage("prefixes.html", {}, async (page) => {
    const place = () => label(page, "acme_crew_main").boundingBox();
    const middle = ({ x, y, width, height }) => [x + width / 2, y + height / 2];
    const assertNear = (found, wanted) =>
      assert.ok(
        found.every((value, at) => Math.abs(value - wanted[at]) < 2),
        `${found} is not ${wanted}`,
      );
    const start = await place();
    const [x, y] = middle(start);

    // A drag that starts on a table does not pick it.
    await page.mouse.move(x, y);
    await page.mouse.down();
    await page.mouse.move(x + 60, y + 20, { steps: 4 });
    await page.mouse.up();
    assertNear(middle(await place()), [x + 60, y + 20]);

    await page.locator("#stage").dispatchEvent("wheel", { deltaY: -120, clientX: x + 60, clientY: y + 20 });
    const zoomed = await place();
    assertNear([...middle(zoomed), zoomed.width], [x + 60, y + 20, 1.4 * start.width]);
    await page.press("#stage", "ArrowRight");
    assertNear(middle(await place()), [x - 20, y + 20]);

    await label(page, "acme_crew_main").click();
    await arrivedAt(page, "acme_crew_main");
    await page.click("#back");
    await arrivedAt(page, "All tables");
    assertNear(middle(await place()), [x - 20, y + 20]);
    await page.click("#fit");
    assert.deepEqual(await place(), start);
  }));

it("is zoomed by two fingers", () =>
  withPage("shop.html", { hasTouch: true }, async (page) => {
    const width = async () => (await box(page, "staff").boundingBox()).width;
    const before = await width();
    const screen = await page.context().newCDPSession(page);
    const touch = (type, ...xs) =>
      screen.send("Input.dispatchTouchEvent", { type, touchPoints: xs.map((x, id) => ({ x, y: 150, id })) });
    await touch("touchStart", 700, 800);
    await touch("touchMove", 650, 850);
    await touch("touchEnd");
    assert.equal(Math.round((10 * (await width())) / before), 20);
  }));

it("stays small with a thousand tables, and with five hundred neighbours", () =>
  withPage("large.html", {}, async (page) => {
    assert.equal(await page.textContent("#totals"), "1,001 tables, 1,499 joins, in the schema big");
    assert.ok((await groups(page)).length > 1);
    assert.ok((await page.locator("*").count()) < 3000);
    await assertTidyAtlas(page);
    await label(page, "accounts").click();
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

    await page.click("#search");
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
      assert.deepEqual(await texts(page, ".box.centre > *, td, #reasons li, #examples li"), Array(6).fill(shown));
      assert.deepEqual(await texts(page, "#runners-up li, #join-sql pre"), [`t.${shown}, score 0.10`, name]);
    }
    assert.equal(await page.title(), `${ODD_NAMES[0].name}: join map`);
    assert.equal(await page.locator("script, img").count(), 2);
    assert.equal(await overflowing(page, "html, main, aside, #detail, .box"), 0);
    await page.click("#search");
    assert.equal(await overflowing(page, "#found"), 0);

    await page.click("#overview");
    await page.selectOption("#grouping", "connection");
    assert.deepEqual(await groups(page), [`around hub ${ODD_NAMES.length + 2}`]);
  }));

it("fits a narrow, dark window", () =>
  withPage("shop.html", { viewport: { width: 380, height: 700 }, colorScheme: "dark" }, async (page) => {
    assert.equal(await styleOf(page, "body", "backgroundColor"), "rgb(18, 22, 28)");
    await page.fill("#search", "staff");
    await page.locator("#results a").click();
    await arrivedAt(page, "staff");
    assert.ok(await page.locator("#results").isHidden());
    await assertTidy(page);
    assert.equal(await overflowing(page, "html, main, aside"), 0);
    await page.click("#fit");
    assert.equal(await offStage(page, ".box"), 0);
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
