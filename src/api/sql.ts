import type { Table } from "apache-arrow";
import { type Field, STRING, typeName } from "../data/types.js";
import type { Row } from "../data/values.js";
import { formatFound } from "../depots/format.js";
import { invalid, located } from "../diagnostics/errors.js";
import { Problems, throwFirstError } from "../diagnostics/problems.js";
import { fileText, positionAt, type SourceText } from "../diagnostics/source-text.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { RelationName, SqlSettings } from "../dialect/contract.js";
import { parseStatement, relationsOf, splitStatements } from "../dialect/index.js";
import { type Property, sqlSettings } from "../dialect/settings.js";
import { type Scope, type Session, type View, withView } from "../engines/engine.js";
import { reportUnset, substitute, type Variables } from "../manifest/variables.js";
import { sparkSql } from "../plan/sql.js";
import type { Setup } from "../runner/setup.js";
import { withStorage } from "../storage/session.js";
import { type CommonOptions, loadOptions } from "./project.js";
import { openSession } from "./session.js";

export interface SqlOptions extends CommonOptions {
  /** Views to start with: each name with a depot address, a path or a URL. */
  readonly inputs?: Readonly<Record<string, string>>;
}

export interface StatementResult {
  /** Empty for a statement that gives no rows. */
  readonly columns: readonly Field[];
  readonly batches: AsyncIterable<Row[]> | Iterable<Row[]>;
  readonly timeZone: string;
}

const DESCRIPTION = ["col_name", "data_type", "comment"].map((name) => ({ name, type: STRING }));

/** Runs statements one after another, keeping the views and settings that they make. */
export class SqlShell {
  private scope: Scope = new Map();

  private constructor(
    private readonly session: Session,
    private readonly setup: Setup,
    private readonly properties: Property[],
    private settings: SqlSettings,
    private readonly now: Date,
    private variables: Variables,
  ) {}

  static async open(options: SqlOptions, onProgress?: (fraction: number | undefined) => void): Promise<SqlShell> {
    const { session, setup, settings, properties, started } = await openSession(options, onProgress);
    const { depots } = setup;
    const shell = new SqlShell(session, setup, properties, settings, started, loadOptions(options).variables);
    try {
      for (const [name, text] of Object.entries(options.inputs ?? {})) {
        const place = depots.resolve({ kind: "text", text });
        shell.scope = withView(
          shell.scope,
          name,
          await session.read({
            place,
            format: await withStorage({ conf: () => settings.conf, signal: options.signal }, place, () =>
              formatFound(place),
            ),
            options: [],
          }),
        );
      }
      return shell;
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  execute(text: SourceText): Promise<StatementResult> {
    return located(positionAt(text, 0), async () => {
      const view = await this.carryOut(this.substituted(text));
      const { timeZone } = this.settings;
      return { columns: view?.columns ?? [], batches: view ? this.session.rows(view) : [], timeZone };
    });
  }

  close(): Promise<void> {
    return this.session.close();
  }

  /** As in Spark, a bare `$NAME` is text. */
  private substituted(text: SourceText): SourceText {
    const { source, unset } = substitute(text, this.variables, { bracedOnly: true });
    const problems = new Problems();
    reportUnset(unset, problems);
    throwFirstError(problems);
    return source;
  }

  private async carryOut(text: SourceText): Promise<View | undefined> {
    const statement = parseStatement(text);
    const define = async (query: SourceText): Promise<View> => {
      await this.loadHistory(query);
      return this.session.define(sparkSql(query), this.scope);
    };
    if (statement.kind === "query") return define(statement.query);
    if (statement.kind === "describe") {
      const rows = (await define(statement.query)).columns.map(({ name, type }) => [name, typeName(type), null]);
      return this.session.load(DESCRIPTION, rows);
    }
    if (statement.kind === "set") {
      const property = { key: statement.key, value: statement.value, at: positionAt(text, 0) };
      this.settings = sqlSettings([...this.properties, property], this.now);
      this.properties.push(property);
      this.variables = { ...this.variables, [property.key]: property.value };
      await this.session.configure(this.settings);
      return undefined;
    }
    const name = statement.view.parts.join(".");
    const exists = this.scope.has(name.toLowerCase());
    if (statement.kind === "create-view" && exists && !statement.replace) {
      throw invalid("view-exists", `the view "${name}" exists already`, { hint: "use CREATE OR REPLACE" });
    }
    const defined = "query" in statement && statement.query && (await define(statement.query));
    if (defined) this.scope = withView(this.scope, name, defined);
    if (statement.kind === "cache") this.session.persist(this.view(statement.view));
    if (statement.kind === "uncache" && (exists || !statement.ifExists)) {
      await this.session.unpersist(this.view(statement.view));
    }
    return undefined;
  }

  /** Defines `firn.runs` and its like when a statement first names them. */
  private async loadHistory(query: SourceText): Promise<void> {
    for (const { parts, at } of relationsOf(query, "spark")) {
      const name = parts.join(".").toLowerCase();
      if (parts.length !== 2 || !name.startsWith("firn.") || this.scope.has(name)) continue;
      const { historyView } = await import("../runner/history-tables.js");
      this.scope = withView(this.scope, name, await located(at, () => historyView(name, this.session, this.setup)));
    }
  }

  private view({ parts, at }: RelationName): View {
    const name = parts.join(".");
    const view = this.scope.get(name.toLowerCase());
    if (view) return view;
    throw invalid("unknown-view", `there is no view "${name}"`, { at, hint: didYouMean(name, this.scope.keys()) });
  }
}

export function statementsIn(script: string, label = "<query>"): SourceText[] {
  return splitStatements(fileText(script, label));
}

/**
 * Runs Spark SQL statements, separated by `;`, and returns the rows of the last one.
 * @throws FirnError
 */
export function sql(script: string, options: SqlOptions = {}): Promise<Table> {
  return located(undefined, async () => {
    const shell = await SqlShell.open(options);
    try {
      let columns: readonly Field[] = [];
      let batches: Row[][] = [];
      for (const statement of statementsIn(script)) {
        const result = await shell.execute(statement);
        [columns, batches] = [result.columns, []];
        for await (const batch of result.batches) batches.push(batch);
      }
      return (await import("../data/arrow.js")).toTable(columns, batches);
    } finally {
      await shell.close();
    }
  });
}
