import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { validate } from "../../src/index.js";
import { listen } from "../support/ports.js";
import { application, flags, see, single } from "./support.js";

const saying = (word: string) =>
  JSON.stringify(single([see("x", [word, "!applicationJson", "!applicationConfigPath"])]));
const BASIC = "com.acxiom.pipeline.api.BasicAuthorization";
const LOGIN = { "authorization.username": "ann", "authorization.password": "open sesame" };

async function server() {
  const granted = [`Basic ${btoa("ann:open sesame")}`, "session=abcdef; other=1", "Bearer t0ken"];
  const listener = createServer(async (request, response) => {
    if (request.url === "/login") {
      const isRight = (await text(request)) === '{"username":"ann","password":"open sesame"}';
      return response.writeHead(isRight ? 200 : 403, { "set-cookie": ["session=abcdef; Path=/", "other=1"] }).end();
    }
    if (request.url === "/moved") return response.writeHead(302, { location: "/open/app.json" }).end();
    const isLet =
      request.url.startsWith("/open") || granted.includes(request.headers.authorization ?? request.headers.cookie);
    response.writeHead(isLet ? 200 : 401).end(saying("url"));
  });
  onTestFinished(() => void listener.close().closeAllConnections());
  return `http://127.0.0.1:${await listen(listener)}`;
}

test("the first of an id, inline text and a path counts, and none of them is a global", async () => {
  const app = application({}, { "metadata/applications/one.json": saying("id"), "sub/two.json": saying("path") });
  const from = async (parameters) => {
    const { seen, file, jobs } = await app.run(parameters, { file: "" });
    return [seen.x, file, jobs[0].name];
  };
  const [id, json, path] = [
    { applicationId: "one" },
    { applicationJson: saying("inline") },
    { applicationConfigPath: "sub/two.json" },
  ];
  expect(await from({ ...path, ...json, ...id })).toEqual([["id"], "one", "one/e"]);
  expect(await from({ ...path, ...json })).toEqual([["inline"], "<applicationJson>", "application/e"]);
  const driverSetupClass = "com.acxiom.pipeline.applications.DefaultApplicationDriverSetup";
  expect(await from({ ...path, driverSetupClass })).toEqual([["path"], "sub/two.json", "two/e"]);
  const codeOf = async (parameters, file = "") => (await app.attempt(parameters, { file })).errors[0].code;
  expect(await codeOf({ applicationId: "../../sub/two" })).toBe("missing-file");
  expect(await codeOf({ applicationJson: "{" })).toBe("yaml-syntax");
  expect(await codeOf({ applicationConfigPath: "hdfs://cluster/app.json" })).toBe("unsupported");
  expect(await codeOf({ driverSetupClass })).toBe("bad-usage");
  expect(await codeOf(json, "sub/two.json")).toBe("bad-usage");
});

test("a URL is fetched with each kind of authorization", async () => {
  const base = await server();
  const bearer =
    "export default class { constructor(p) { this.p = p } authorize() { return { authorization: 'Bearer ' + this.p.key } } }";
  const app = application({}, { "Bearer.js": bearer });
  const attempt = (path, parameters = {}) =>
    app.attempt({ applicationConfigPath: base + path, ...parameters }, { file: "" });
  const session = {
    "authorization.class": "com.acxiom.pipeline.api.SessionAuthorization",
    "authorization.authUrl": `${base}/login`,
  };
  for (const login of [
    { "authorization.class": BASIC, ...LOGIN },
    { ...session, ...LOGIN },
    { "authorization.class": "Bearer", "authorization.key": "t0ken" },
  ])
    expect(await attempt("/app.json", login)).toMatchObject({ status: "succeeded", seen: { x: ["url"] } });
  expect(await attempt("/open/app.json?key=private")).toMatchObject({
    status: "succeeded",
    file: `${base}/open/app.json`,
  });
  expect((await attempt("/moved")).status).toBe("succeeded");
  const errorOf = async (...args) => (await attempt(...args)).errors[0];
  expect(await errorOf("/app.json")).toMatchObject({ code: "access-denied", message: `${base}/app.json answered 401` });
  expect((await errorOf("/app.json", { ...session, ...LOGIN, "authorization.password": "wrong one" })).code).toBe(
    "access-denied",
  );
  expect((await errorOf("/moved", { "authorization.class": BASIC, ...LOGIN })).message).toContain("answered 302");
  expect((await errorOf("/app.json", { "authorization.class": BASIC })).code).toBe("missing-parameter");
});

test("a loader and a driver set-up of the user's supply the document, but not to validate", async () => {
  const app = application(single([see("x", "!added")], { applicationProperties: { word: "property" } }), {
    "Loader.js": `export default ({ region }) => ({ read: (path) => ${JSON.stringify(saying("WORD"))}.replace("WORD", region + path) });`,
    "Setup.js":
      "export default { loadApplication: (found) => ({ ...found, globals: { added: found.applicationProperties.word } }) };",
  });
  const loaded = { applicationConfigPath: "/key", applicationConfigurationLoader: "Loader", region: "north" };
  expect((await app.run(loaded, { file: "" })).seen.x).toEqual(["north/key"]);
  expect((await app.run({ driverSetupClass: "Setup" })).seen.x).toBe("property");
  expect((await validate("", { cwd: app.cwd, args: flags(loaded) })).problems).toMatchObject([{ code: "unsupported" }]);
  expect(await app.problems({ driverSetupClass: "Setup" })).toMatchObject([
    { severity: "warning", code: "unchecked-code" },
  ]);
});

test("JSON may be indented with tabs, or be on one line", async () => {
  const document = single([see("x", "a/b \u00e9 \u{1f600}")]);
  for (const json of [
    JSON.stringify(document, null, "\t"),
    JSON.stringify(document).replace("a/b \u00e9", "a\\/b \\u00e9"),
  ])
    expect((await application({}, { "app.json": json }).run()).seen.x).toBe("a/b \u00e9 \u{1f600}");
});
