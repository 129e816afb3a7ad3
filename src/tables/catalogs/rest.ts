import { failure, invalid } from "../../diagnostics/errors.js";
import { mapParallel } from "../../storage/parallel.js";
import type { TableName } from "../catalog-settings.js";
import { assertRefUnmoved, type Commit, type Requirement } from "../commit/updates.js";
import { printJson } from "../spec/json.js";
import type { Properties, TableMetadata } from "../spec/metadata.js";
import { metadataFrom } from "../spec/metadata-json.js";
import type { Catalog, CommitOutcome, TableDefinition, TableState } from "./catalog.js";
import { newTableMetadata } from "./next-metadata.js";
import { RestSession, type RestSettings } from "./rest-auth.js";
import { checkedUrl, isSuccess, type Reply, replyError } from "./rest-http.js";

type Namespace = readonly string[];

/** What the server's configuration decides. */
interface Routes {
  /** The URL of its namespaces. */
  readonly root: string;
  /** Between a namespace's levels, percent-encoded. */
  readonly separator: string;
}

/**
 * A server applies a commit to its newest metadata, checking only the requirements. These make it also refuse
 * what the other catalogs refuse by comparing the whole pointer.
 */
function impliedRequirements({ metadata }: TableState, { updates }: Commit): Requirement[] {
  const has = (action: string): boolean => updates.some((update) => update.action === action);
  const schema = { type: "assert-current-schema-id", "current-schema-id": metadata["current-schema-id"] } as const;
  const refs = has("remove-snapshots") ? Object.keys(metadata.refs) : [];
  return [...(has("add-snapshot") ? [schema] : []), ...refs.map((ref) => assertRefUnmoved(metadata, ref))];
}

class RestCatalog implements Catalog {
  private readonly uri: string;
  private readonly label: string;
  private readonly session: RestSession;
  private routes?: Promise<Routes>;

  constructor(private readonly settings: RestSettings) {
    this.uri = checkedUrl(settings.uri, "uri");
    this.label = `the REST catalog at ${this.uri}`;
    this.session = new RestSession(settings);
  }

  async load(name: TableName): Promise<TableState | undefined> {
    if (name.namespace.length === 0) return undefined;
    const reply = await this.request(await this.tableUrl(name));
    return reply.status === 404 ? undefined : this.stateIn(reply, name);
  }

  async stageCreate(name: TableName, definition: TableDefinition): Promise<TableMetadata> {
    if (name.namespace.length === 0) {
      throw invalid("bad-address", `${this.label} needs a collection for the table ${name.name}`, {
        hint: "write the address as dataos://depot:collection/dataset",
      });
    }
    const url = await this.url(name.namespace, "tables");
    const body = {
      name: name.name,
      schema: definition.schema,
      "partition-spec": definition.spec,
      "write-order": definition.sortOrder,
      "stage-create": true,
      properties: { ...definition.properties, "format-version": "2" },
    };
    let reply = await this.request(url, body);
    if (reply.status === 404) {
      await this.ensureNamespace(name.namespace);
      reply = await this.request(url, body);
    }
    // Another writer has just created it. The commit will meet that as a conflict, and build on it if it can.
    const rival = reply.status === 409 && (await this.load(name));
    if (rival) return newTableMetadata(rival.metadata.location, definition);
    return metadataFrom(this.bodyOf(reply).metadata, `the answer of ${this.label}`);
  }

  async commit(name: TableName, base: TableState | undefined, change: Commit): Promise<CommitOutcome> {
    if (!base) await this.ensureNamespace(name.namespace);
    const all = [...change.requirements, ...(base ? impliedRequirements(base, change) : [])];
    const requirements = [...new Map(all.map((requirement) => [printJson(requirement), requirement])).values()];
    const body = { identifier: name, requirements, updates: change.updates };
    const reply = await this.request(await this.tableUrl(name), body, true);
    if (reply.isDoubtful) return { kind: "unknown", cause: replyError(this.label, reply) };
    if (isSuccess(reply)) {
      try {
        return { kind: "committed", ...this.stateIn(reply, name) };
      } catch (cause) {
        return { kind: "unknown", cause };
      }
    }
    if (reply.status === 409 || (reply.status === 404 && base)) return { kind: "conflict" };
    // Some servers call it a bad request when a commit to another branch has taken the sequence number.
    const isStale = reply.status === 400 && (await this.load(name))?.metadataLocation !== base?.metadataLocation;
    if (isStale) return { kind: "conflict" };
    throw replyError(this.label, reply);
  }

  async list(namespace: Namespace): Promise<TableName[]> {
    const { root, separator } = await this.configure();
    const isTop = namespace.length === 0;
    const tables = isTop ? [] : await this.pages<TableName>(await this.url(namespace, "tables"), "identifiers");
    const query: Properties = isTop ? {} : { parent: namespace.join(decodeURIComponent(separator)) };
    // A server without nested namespaces answers with its top level again.
    const children = (await this.pages<Namespace>(root, "namespaces", query)).filter(
      (child) => child.length > namespace.length && namespace.every((level, at) => level === child[at]),
    );
    const below = await mapParallel(children.sort(), (child) => this.list(child));
    return [...tables.sort((a, b) => (a.name < b.name ? -1 : 1)), ...below.flat()];
  }

  private async pages<T>(url: string, key: string, query: Properties = {}): Promise<T[]> {
    const items: T[] = [];
    let pageToken = "";
    do {
      const reply = await this.request(`${url}?${new URLSearchParams({ ...query, pageToken })}`);
      if (reply.status === 404 && !pageToken) break;
      const page = this.bodyOf(reply);
      items.push(...((page[key] ?? []) as T[]));
      pageToken = String(page["next-page-token"] ?? "");
    } while (pageToken);
    return items;
  }

  private async ensureNamespace(namespace: Namespace): Promise<void> {
    if (namespace.length === 0 || (await this.request(await this.url(namespace))).status !== 404) return;
    await this.ensureNamespace(namespace.slice(0, -1));
    const reply = await this.request((await this.configure()).root, { namespace, properties: {} });
    if (reply.status !== 409) this.bodyOf(reply);
  }

  private stateIn(reply: Reply, { name }: TableName): TableState {
    const { metadata, "metadata-location": metadataLocation } = this.bodyOf(reply);
    if (typeof metadataLocation !== "string") {
      throw failure("catalog", `${this.label} names no metadata file for ${name}`);
    }
    return { metadata: metadataFrom(metadata, metadataLocation), metadataLocation };
  }

  private bodyOf(reply: Reply): Readonly<Record<string, unknown>> {
    if (isSuccess(reply) && reply.body) return reply.body;
    throw replyError(this.label, reply);
  }

  private request(url: string, body?: object, once = false): Promise<Reply> {
    if (!body) return this.session.send({ url });
    return this.session.send({ url, headers: { "content-type": "application/json" }, body: printJson(body), once });
  }

  private tableUrl({ namespace, name }: TableName): Promise<string> {
    return this.url(namespace, "tables", name);
  }

  private async url(namespace: Namespace, ...rest: string[]): Promise<string> {
    const { root, separator } = await this.configure();
    return [root, namespace.map(encodeURIComponent).join(separator), ...rest.map(encodeURIComponent)].join("/");
  }

  private configure(): Promise<Routes> {
    this.routes ??= this.fetchRoutes().catch((error: unknown) => {
      this.routes = undefined;
      throw error;
    });
    return this.routes;
  }

  private async fetchRoutes(): Promise<Routes> {
    const { warehouse } = this.settings;
    const query = warehouse ? `?warehouse=${encodeURIComponent(warehouse)}` : "";
    const reply = await this.request(`${this.uri}/v1/config${query}`);
    if (reply.status === 404) {
      throw failure("catalog", `${this.label} has no configuration: ${reply.reason}`, {
        hint: "check catalog.warehouse, and that catalog.uri ends before /v1",
      });
    }
    const { defaults, overrides } = this.bodyOf(reply) as { defaults?: Properties; overrides?: Properties };
    const { prefix = "", "namespace-separator": separator = "%1F" } = { ...defaults, ...overrides };
    const base = checkedUrl(overrides?.uri ?? this.uri, "uri");
    return { root: [base, "v1", ...prefix.split("/").filter(Boolean), "namespaces"].join("/"), separator };
  }
}

const opened = new Map<string, Catalog>();

/** Tables of one catalog share its configuration and its token. */
export function restCatalog(settings: RestSettings): Catalog {
  const key = JSON.stringify(settings);
  const catalog = opened.get(key) ?? new RestCatalog(settings);
  opened.set(key, catalog);
  return catalog;
}
