import { Inject, Injectable } from '@nestjs/common';
import { Settings } from '@perennial/platform/config';
import type { BarePasswordFormat } from '@perennial/platform/config';
import { parseEncoded } from './encoded-secret';
import { hashBcrypt, secretProblem } from './formats/bcrypt';
import { HashingQueue, thisMachine } from './hashing-queue';

/** Hashes and verifies off the event loop, through a bounded queue. */
@Injectable()
export class SecretHasher {
  readonly queue: HashingQueue;

  constructor(
    @Inject(Settings) private readonly settings: Pick<Settings, 'bcryptCost'> & { readonly workers?: number },
  ) {
    this.queue = new HashingQueue(thisMachine(settings.workers ?? 1));
  }

  get waiting(): number {
    return this.queue.waiting;
  }

  hash(secret: string): Promise<string> {
    const problem = secretProblem(secret);
    return problem
      ? Promise.reject(new RangeError(`A secret ${problem}`))
      : this.queue.run(() => hashBcrypt(secret, this.settings.bcryptCost));
  }

  /** A miss always costs a slow hash, so timing does not tell an unknown name or a weak format from a wrong secret. */
  verify(secret: string, stored: string | null | undefined, bare?: BarePasswordFormat): Promise<boolean> {
    return this.queue.run(async () => {
      const { format, body } = stored ? parseEncoded(stored, bare) : { format: undefined, body: '' };
      try {
        if (await format?.verify(secret, body)) return true;
        if (format?.strength === 'slow') return false;
      } catch {
        // A damaged hash matches nothing.
      }
      await hashBcrypt('the cost of a wrong guess', this.settings.bcryptCost);
      return false;
    });
  }
}
