import { Injectable } from '@nestjs/common';
import type { Actor } from '@perennial/domain/events';
import type { Upstream } from '@perennial/domain/users';
import { needsFullAdmin } from '../access/limits';
import type { Faults } from '../http/faults';
import { Problem } from '../http/problem';
import { UpstreamAdmin } from '../upstreams/upstream-admin';
import { changesOf, MAX_UPSTREAMS, UpstreamWriter } from '../upstreams/upstream-writer';
import type { UpstreamChange } from '../upstreams/upstream-writer';
import { AppliedUpstream } from './apply.dto';
import { hasPlaceholder, placeholderIn, readItem } from './file-item';
import type { SecretSources } from './file-item';

interface Options {
  readonly dryRun: boolean;
  readonly prune: boolean;
  readonly secretSources?: SecretSources;
}

/** The upstream providers of a file. */
@Injectable()
export class AppliedUpstreams {
  constructor(
    private readonly upstreams: UpstreamAdmin,
    private readonly writer: UpstreamWriter,
  ) {}

  /** What has to be written. One that is as the file has it may still have to become managed. */
  async plan(actor: Actor, given: unknown, options: Options, faults: Faults): Promise<UpstreamChange[]> {
    if (actor.limitedTo) throw needsFullAdmin('Applying upstreams');
    if (!Array.isArray(given)) throw Problem.field('upstreams', 'must be an array');
    if (given.length > MAX_UPSTREAMS)
      throw Problem.field('upstreams', `must have at most ${MAX_UPSTREAMS} items`);
    const stored = await this.upstreams.all();
    const listed = new Set<string>();
    const changes: UpstreamChange[] = [];
    for (const [index, item] of given.entries())
      await faults.at(`upstreams[${index}]`, 'body', async () => {
        const change = await this.changeFor(item, stored, listed, options);
        const isTakenOver = !change.before?.isManaged && !options.dryRun;
        if (isTakenOver || Object.keys(changesOf(change)).length > 0) changes.push(change);
      });
    const gone = stored.filter(({ id, isManaged }) => options.prune && isManaged && !listed.has(id));
    return [...changes, ...gone.map((before) => ({ id: before.id, before }))];
  }

  private async changeFor(
    item: unknown,
    stored: readonly Upstream[],
    listed: Set<string>,
    { dryRun, secretSources }: Options,
  ): Promise<UpstreamChange> {
    const input = await readItem(AppliedUpstream, item, secretSources);
    const { id } = input;
    if (listed.has(id)) throw Problem.field('id', 'is in the file twice');
    listed.add(id);
    for (const field of ['issuer', 'client_id', 'authorities_claim', 'scope'] as const)
      if (hasPlaceholder(String(input[field] ?? ''))) throw placeholderIn(field);
    const before = stored.find((upstream) => upstream.id === id);
    return {
      id,
      before,
      after: { ...(await this.writer.wanted(id, input, before, dryRun)), isManaged: true },
    };
  }
}
