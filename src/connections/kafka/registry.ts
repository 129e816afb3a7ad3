import { SchemaRegistry } from "@kafkajs/confluent-schema-registry";
import { type AvroType, parseAvroSchema } from "../../database/avro/schema.js";
import { failure, messageOf, unsupported } from "../../diagnostics/errors.js";
import type { Topic } from "./settings.js";

const TIMEOUT_MS = 30_000;

interface Entry {
  readonly id: number;
  readonly schema: string;
  readonly schemaType?: string;
  readonly references?: readonly { readonly subject: string; readonly version: number }[];
}

type Call = (parameters: object) => Promise<{ data(): Entry }>;

/**
 * The library's REST client. Its higher level is of no use here: it rounds 64-bit longs, drops logical types, and
 * changes a subject's compatibility when it registers.
 */
interface Api {
  readonly Schema: { readonly find: Call };
  readonly Subject: Readonly<Record<"all" | "latestVersion" | "version" | "register", Call>>;
}

/** By registry and id. A schema never changes, and a stream asks in every batch. */
const known = new Map<string, AvroType>();

/** A Confluent-compatible schema registry. What it does not have is the error `missing-schema`. */
export class Registry {
  private readonly api: Api;

  constructor(private readonly address: NonNullable<Topic["registry"]>) {
    const client = new SchemaRegistry({
      host: address.url,
      auth: address.auth && { ...address.auth },
      retry: { retries: 1 },
    });
    this.api = (client as unknown as { api: Api }).api;
  }

  async byId(id: number): Promise<AvroType> {
    const key = `${this.address.url} ${id}`;
    const avro = known.get(key) ?? (await this.parse(await this.ask(`schema ${id}`, this.api.Schema.find, { id })));
    known.set(key, avro);
    return avro;
  }

  async latestId(subject: string): Promise<number> {
    return (await this.ask(`subject "${subject}"`, this.api.Subject.latestVersion, { subject })).id;
  }

  async register(subject: string, schema: unknown): Promise<number> {
    const body = { schema: JSON.stringify(schema) };
    return (await this.ask(`subject "${subject}"`, this.api.Subject.register, { subject, body })).id;
  }

  private async parse(entry: Entry): Promise<AvroType> {
    if ((entry.schemaType ?? "AVRO") !== "AVRO") throw unsupported(`a registered ${entry.schemaType} schema`);
    const declarations: unknown[] = [];
    const seen = new Set<string>();
    const gather = async ({ schema, references }: Entry): Promise<void> => {
      for (const { subject, version } of references ?? []) {
        const what = `version ${version} of subject "${subject}"`;
        if (seen.has(what)) continue;
        seen.add(what);
        await gather(await this.ask(what, this.api.Subject.version, { subject, version }));
      }
      declarations.push(JSON.parse(schema));
    };
    await gather(entry);
    // As the last branch of a union, it can use the names that the others define.
    const all = parseAvroSchema(declarations);
    return (all.kind === "union" && all.branches.at(-1)) || all;
  }

  private async ask(what: string, call: Call, parameters: object): Promise<Entry> {
    try {
      return (await call({ ...parameters, timeout: TIMEOUT_MS })).data();
    } catch (error) {
      const where = `the schema registry at ${this.address.url}`;
      const status = error instanceof Error && "status" in error ? Number(error.status) : 0;
      if (status === 404 && call !== this.api.Subject.all) {
        // A wrong path answers 404 to everything, which must not make every message count as malformed.
        await this.ask("its subjects", this.api.Subject.all, {});
        throw failure("missing-schema", `${where} has no ${what}`);
      }
      const reason = messageOf(error).replace(/^\w+ - (Error, status 400: )?/, "");
      // The client reports a failed connection as the status 400.
      const isOutage = status >= 500 || status === 429 || /\bE[A-Z_]{4,}\b|socket hang up|Timeout/.test(reason);
      throw failure(isOutage ? "connection" : "connection-refused", `${where}, asked for ${what}: ${reason}`);
    }
  }
}
