/** A value as the engine holds it. Text that is not UTF-8 comes as bytes, and a MySQL TIMESTAMP as its instant. */
export type Cell = string | number | bigint | Buffer | Date | null;

export interface SnapshotRow {
  readonly cells: readonly Cell[];
  /** SQL that finds the row again, given the position of its key. It never shows text, which may be a token. */
  condition(keyPosition: number): string | undefined;
}

/** All tables as they were at one moment, whatever is written meanwhile. It reads one table at a time. */
export interface Snapshot {
  count(table: string): Promise<number>;
  /** In constant memory, and with no need for a key. */
  rows(table: string, columns: readonly string[]): AsyncIterable<SnapshotRow>;
  close(): Promise<void>;
}
