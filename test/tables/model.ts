type Row = Record<string, number | string | null>;

interface Version {
  readonly parent?: bigint;
  readonly rows: readonly Row[];
  readonly columns: readonly string[];
}

/** What an Iceberg table means, with no files: rows for each snapshot, and names for some snapshots. */
export class TableModel {
  columns = ["id", "kind", "day", "n"];
  readonly snapshots = new Map<bigint, Version>();
  readonly branches = new Map<string, bigint>();
  readonly tags = new Map<string, bigint>();

  /** A branch that is missing starts from main. */
  head(branch: string) {
    return this.branches.get(branch) ?? this.branches.get("main");
  }

  rows(branch: string) {
    return this.snapshots.get(this.head(branch))?.rows ?? [];
  }

  /** Without an id no snapshot was made, and the rows must be those that the branch has. */
  commit(branch: string, id: bigint | undefined, rows: readonly Row[]) {
    if (id === undefined) return;
    this.snapshots.set(id, { parent: this.head(branch), rows, columns: this.columns });
    this.branches.set(branch, id);
  }

  /** Newest first, as far as they have not expired. */
  ancestors(id: bigint | undefined): bigint[] {
    return this.snapshots.has(id) ? [id, ...this.ancestors(this.snapshots.get(id).parent)] : [];
  }

  expire(retainLast: number) {
    const recent = [...this.branches.values()].flatMap((head) => this.ancestors(head).slice(0, retainLast));
    const kept = new Set([...recent, ...this.tags.values()]);
    for (const id of this.snapshots.keys()) if (!kept.has(id)) this.snapshots.delete(id);
  }
}
