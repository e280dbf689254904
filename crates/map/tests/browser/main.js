// Run by tests/drawn, in the folder where that has drawn its samples. One Chromium serves all tests.
"use strict";

const { after, describe } = require("node:test");
const { closeBrowser } = require("./browser");

describe("maps", () => {
  after(closeBrowser);
  require("./page");
  require("./pictures");
  require("./dbml");
});
