import { expect, test } from "vitest";
import { STRING } from "../../src/data/types.js";
import { Problems } from "../../src/diagnostics/problems.js";
import { generatedText } from "../../src/diagnostics/source-text.js";
import { geoTemplates } from "../../src/dialect/functions/geo-templates.js";
import { topics } from "../../src/dialect/functions/registry.js";
import { translate } from "../../src/dialect/index.js";
import { sqlSettings } from "../../src/dialect/settings.js";

const settings = sqlSettings([], new Date(0));
const names = [
  ...geoTemplates.keys(),
  ...topics.flatMap(({ functions }) => functions.flatMap(({ name, aliases = [] }) => [name, ...aliases])),
].filter((name) => /^\w+$/.test(name));

const OWN = {
  function: (name) => ({
    functions: new Map([[name, { sqlName: "mine", parameters: [STRING], returns: STRING }]]),
  }),
  macro: (name) => ({ macros: new Map([[name, { name, parameters: ["x"], body: generatedText("x || 'mine'") }]]) }),
};

test.each(Object.keys(OWN))("a user's %s wins over every built-in function of its name", (kind) => {
  const wins = (name) => {
    const extensions = { functions: new Map(), macros: new Map(), mayDefine: () => false, ...OWN[kind](name) };
    const query = generatedText(`SELECT ${name}(x), x FROM VALUES ('a') AS t(x)`);
    const found = new Problems().attempt(undefined, () => translate(query, "spark", { settings, extensions }));
    return found?.sql.includes("mine");
  };
  expect(names.filter((name) => !wins(name))).toEqual([]);
});
