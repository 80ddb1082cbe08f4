import pLimit from 'p-limit';
import { OverloadedError } from '@perennial/platform/secrets';

const AT_ONCE = 3;
const MAX_WAITING = 200;
/** More would wait for a minute, and take the memory that refreshes need. */
const MAX_IN_ALL = 1000;

/** Runs only a few attempts at a time for each key, so that a burst cannot outrun the count of its own failures. */
export class KeyedLimiter {
  private readonly queues = new Map<string, { readonly limit: pLimit.Limit; size: number }>();
  private total = 0;

  constructor(private readonly atOnce: number = AT_ONCE) {}

  async run<T>(key: string, work: () => Promise<T>): Promise<T> {
    const queue = this.queues.get(key) ?? { limit: pLimit(Math.max(AT_ONCE, this.atOnce)), size: 0 };
    if (queue.size >= MAX_WAITING || this.total >= MAX_IN_ALL)
      throw new OverloadedError('Too many logins are waiting');
    this.queues.set(key, queue);
    queue.size++;
    this.total++;
    try {
      return await queue.limit(work);
    } finally {
      this.total--;
      if (--queue.size === 0) this.queues.delete(key);
    }
  }
}
