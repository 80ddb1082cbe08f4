import { setImmediate as nextTurn } from 'node:timers/promises';
import { Problem } from './problem';
import type { FieldError } from './problem';
import { toProblem } from './problem.filter';

/** Goes on after a refusal, so that one run names every faulty item of a file. */
export class Faults {
  private readonly errors: FieldError[] = [];
  private status = 409;

  /** Undefined if the work is refused. A refusal that names no field is about `whole`. */
  async at<Result>(path: string, whole: string, work: () => Promise<Result>): Promise<Result | undefined> {
    // SQLite's driver is synchronous, and would let no request in.
    await nextTurn();
    try {
      return await work();
    } catch (error) {
      const problem = toProblem(error);
      if (!problem || problem.status >= 500) throw error;
      this.status = Math.min(this.status, problem.status);
      for (const { field, message } of problem.errors ?? [{ field: whole, message: problem.message }])
        this.errors.push({ field: field === 'body' ? path : `${path}.${field}`, message });
      return undefined;
    }
  }

  assertNone(): void {
    if (this.errors.length > 0) throw Problem.invalid(this.errors, this.status);
  }
}
