const PROGRESS_INTERVAL_MS = 2000;

/** A command's result goes to standard output, so that it can be piped. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function remark(text: string): void {
  process.stderr.write(`${text}\n`);
}

/** Reports on standard error when a task starts to move, and every few seconds after. */
export function progressReporter(): (task: string, rows: number) => void {
  let last = { task: '', time: 0 };
  return (task, rows) => {
    if (rows === 0 || (task === last.task && Date.now() - last.time < PROGRESS_INTERVAL_MS)) return;
    last = { task, time: Date.now() };
    remark(`${task}: ${rows.toLocaleString('en')} rows`);
  };
}

/** For one long statement, of which the database tells nothing until it is done. */
export async function withHeartbeat<T>(task: string, work: Promise<T>): Promise<T> {
  const start = Date.now();
  const timer = setInterval(
    () => remark(`${task}: still working after ${Math.round((Date.now() - start) / 1000)} s`),
    5000,
  );
  try {
    return await work;
  } finally {
    clearInterval(timer);
  }
}
