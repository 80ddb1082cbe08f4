import { Injectable } from '@nestjs/common';
import type { Actor } from '@perennial/domain/events';
import { UpstreamStore } from '@perennial/domain/users';
import type { Upstream } from '@perennial/domain/users';
import { Database } from '@perennial/platform/database';
import { OutdatedChangeError } from '../clients/client-writer';
import { mergePatch } from '../http/merge-patch';
import { assertUnchanged } from '../http/preconditions';
import { Problem } from '../http/problem';
import { etagOf, upstreamFields } from './upstream-view';
import { UpstreamWriter } from './upstream-writer';
import type { NewUpstream, UpstreamInput } from './upstream.dto';

const MAX_ATTEMPTS = 5;
/** Deleting one may end the access of thousands. */
const WRITING = { timeoutMs: 120_000 };

/** Creates, changes and deletes one upstream. */
@Injectable()
export class UpstreamAdmin {
  constructor(
    private readonly database: Database,
    private readonly store: UpstreamStore,
    private readonly writer: UpstreamWriter,
  ) {}

  all(): Promise<Upstream[]> {
    return this.database.session((manager) => this.store.all(manager));
  }

  async get(id: string): Promise<Upstream> {
    return existing(await this.find(id));
  }

  create(actor: Actor, input: NewUpstream): Promise<Upstream> {
    return this.change(actor, input.id, (before) => {
      if (before) throw Problem.field('id', 'exists already', 409);
      return this.writer.wanted(input.id, input);
    });
  }

  replace(actor: Actor, id: string, input: UpstreamInput, ifMatch?: string): Promise<Upstream> {
    assertSameId(id, input);
    return this.change(actor, id, (before) => this.writer.wanted(id, input, existing(before, ifMatch)));
  }

  patch(actor: Actor, id: string, input: UpstreamInput, ifMatch?: string): Promise<Upstream> {
    assertSameId(id, input);
    return this.change(actor, id, (before) =>
      this.writer.wanted(id, patched(existing(before, ifMatch), input), before),
    );
  }

  async remove(actor: Actor, id: string, ifMatch?: string): Promise<void> {
    await this.change(actor, id, (before) => void existing(before, ifMatch));
  }

  private async find(id: string): Promise<Upstream | undefined> {
    return (await this.all()).find((upstream) => upstream.id === id);
  }

  /** A secret cannot be sealed within a transaction. So the change is worked out before it, and again if it comes late. */
  private async change<After extends Upstream | undefined>(
    actor: Actor,
    id: string,
    plan: (before: Upstream | undefined) => After | Promise<After>,
  ): Promise<After> {
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const before = await this.find(id);
      const after = await plan(before);
      try {
        const revocations = await this.database.transaction(
          (transaction) => this.writer.write(transaction, actor, [{ id, before, after }]),
          WRITING,
        );
        await this.writer.finish(revocations);
        return after;
      } catch (error) {
        if (!(error instanceof OutdatedChangeError)) throw error;
      }
    }
    throw new Problem(409, 'Somebody else keeps changing this upstream. Try again');
  }
}

function existing(upstream: Upstream | undefined, ifMatch?: string): Upstream {
  if (!upstream) throw Problem.notFound('upstream');
  assertUnchanged('upstream', etagOf(upstream), ifMatch);
  return upstream;
}

function assertSameId(id: string, input: UpstreamInput): void {
  if ((input.id ?? id) !== id) throw Problem.field('id', 'cannot be changed');
}

/** As in RFC 7396. The issuer of one type is none of another. */
function patched(before: Upstream, input: UpstreamInput): UpstreamInput {
  const given = Object.entries(input).filter(([, value]) => value !== undefined);
  const isNewType = (input.type ?? before.type) !== before.type;
  return mergePatch(upstreamFields(before), {
    ...(isNewType && { issuer: null }),
    ...Object.fromEntries(given),
  });
}
