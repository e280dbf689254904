// Opens pages in a headless Chromium: the one that KOIOS_CHROMIUM names, or else the one on the PATH.
"use strict";

const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const { pathToFileURL } = require("node:url");
const { chromium } = require("playwright-core");

let launched;

function browser() {
  launched ??= chromium.launch({
    executablePath: process.env.KOIOS_CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"]).toString().trim(),
    // Chromium refuses to run as root with its sandbox.
    chromiumSandbox: process.getuid() !== 0,
    args: ["--disable-gpu", "--disable-quic"],
  });
  return launched;
}

async function closeBrowser() {
  await (await launched)?.close();
}

/** Runs `use` on a file, and fails if the page had an error or asked for anything else. */
async function withPage(file, options, use) {
  const context = await (await browser()).newContext({ offline: true, ...options });
  try {
    const page = await context.newPage();
    const address = file ? pathToFileURL(file).href : "about:blank";
    const trouble = [];
    page.on("pageerror", (error) => trouble.push(error.message));
    page.on("console", (message) => message.type() === "error" && trouble.push(message.text()));
    page.on("request", (request) => request.url().startsWith(address) || trouble.push(request.url()));
    await page.goto(address);
    await use(page);
    assert.deepEqual(trouble, []);
  } finally {
    await context.close();
  }
}

/** The odd names of the sample, each with what a reader should see. */
const ODD_NAMES = require("../drawn/odd_names.json").map((name) => ({
  name,
  shown: name.replace("\n", "␊").replace("\t", "␉").replace("\u202e", "\ufffd"),
}));

module.exports = { closeBrowser, withPage, ODD_NAMES };
