import js from "@eslint/js";
import globals from "globals";

const markup =
  "Users' text must stay text: build elements with lib/dom.js, or the viewer's elements.js.";

export default [
  { ignores: ["build/"] },
  js.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "max-lines": ["error", 400],
      "no-eval": "error",
      "no-implied-eval": "error",
      "no-new-func": "error",
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe", "srcdoc"].map(
          (property) => ({ property, message: markup }),
        ),
        { object: "document", property: "write", message: markup },
      ],
      "no-var": "error",
      "prefer-const": "error",
    },
  },
  {
    files: ["web/page/**/*.js", "viewer/{page,reader}/*.js"],
    languageOptions: { globals: globals.browser },
  },
  { files: ["viewer/worker/*.js"], languageOptions: { globals: globals.serviceworker } },
  // Tests hand functions to the browser to run there.
  {
    files: ["tests/{page,vectors,viewer}/**/*.js", "bench/**/*.js"],
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
  },
];
