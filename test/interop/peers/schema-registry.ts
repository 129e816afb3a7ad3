import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

/** A stand-in for the part of Confluent's registry API that serialisers use. It checks no compatibility. */
export async function startRegistry() {
  const schemas = [];
  const subjects = new Map<string, number[]>();
  const version = (subject, number) => {
    const id = subjects.get(subject)?.at(number === "latest" ? -1 : number - 1);
    return id && { subject, id, version: subjects.get(subject).indexOf(id) + 1, ...schemas[id - 1] };
  };
  function register(subject, { schema, references }) {
    const id = schemas.findIndex((known) => known.schema === schema) + 1 || schemas.push({ schema, references });
    subjects.set(subject, [...new Set([...(subjects.get(subject) ?? []), id])]);
    return version(subject, subjects.get(subject).indexOf(id) + 1);
  }
  const server = createServer(async (request, response) => {
    const [, root, name, leaf, number] = request.url.split("?")[0].split("/").map(decodeURIComponent);
    const body = await text(request);
    let answer: unknown;
    if (root === "schemas") answer = schemas[Number(leaf) - 1];
    else if (root === "subjects" && leaf === "versions")
      answer = request.method === "POST" ? register(name, JSON.parse(body)) : version(name, number);
    response.writeHead(answer ? 200 : 404, { "content-type": "application/vnd.schemaregistry.v1+json" });
    const missing =
      root === "schemas"
        ? { error_code: 40403, message: "Schema not found" }
        : { error_code: 40401, message: `Subject '${name}' not found.` };
    response.end(JSON.stringify(answer ?? missing));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    register,
    stop: () => server.close().closeAllConnections(),
  };
}
