/** Work that a server repeats in the background. On one instance, two runs of a job never overlap. */
export interface Job {
  /** For the log. Instances take turns under it, so it stays the same across releases. */
  readonly name: string;
  /** From the end of one run to the start of the next. It is read anew after each. */
  readonly intervalMs: number;
  /** By default, one interval. */
  readonly firstRunAfterMs?: number;
  /** One instance runs it in each interval. That is no lock: a long run may overlap another instance's. */
  readonly takesTurns?: boolean;
  /** The signal says that the server is stopping, and waits for this run. */
  run(signal: AbortSignal): Promise<void>;
  /** Called after the last run, to end what the runs have left going. */
  finish?(): Promise<void>;
}
