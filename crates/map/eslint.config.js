"use strict";

const js = require("@eslint/js");
const globals = require("globals");

module.exports = [
  js.configs.recommended,
  { rules: { curly: ["error", "multi-line"], eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  // Each of the page's scripts names what it takes from the others, and what it gives them.
  { files: ["page/*.js"], languageOptions: { sourceType: "script", globals: globals.browser } },
  // The tests hand some of their functions to the browser.
  {
    ignores: ["page/*"],
    languageOptions: { sourceType: "commonjs", globals: { ...globals.node, ...globals.browser } },
  },
];
