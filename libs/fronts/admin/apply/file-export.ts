import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import { Scopes } from '@perennial/domain/approvals';
import { ClientStore } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import type { Upstream } from '@perennial/domain/users';
import { Issuer } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import { registered } from '../clients/client-edits';
import { ClientLimits } from '../clients/client-limits';
import { clientView } from '../clients/client-view';
import { mayDescribe } from '../scopes/scope-rules';
import { UpstreamAdmin } from '../upstreams/upstream-admin';
import { defaultsOf } from '../upstreams/upstream-rules';
import { upstreamFields } from '../upstreams/upstream-view';
import { SCHEMA_PATH } from './file-schema';

/** They come first, and the defaults of the other fields follow from them. */
const LEADING = ['client_id', 'scope', 'authorized_grant_types'] as const;
const NOT_IN_A_FILE = ['create_time', 'previous_secret_expires_at'];

/** What there is now and the actor may change, as a file to begin with. Applying it changes nothing. */
@Injectable()
export class FileExport {
  constructor(
    private readonly database: Database,
    private readonly store: ClientStore,
    private readonly scopes: Scopes,
    private readonly limits: ClientLimits,
    private readonly upstreams: UpstreamAdmin,
    private readonly issuer: Issuer,
  ) {}

  async asYaml(actor: Actor): Promise<string> {
    const clients: object[] = [];
    for await (const { client } of this.store.readAll())
      if (!client.archived && !client.settings.self_registered && this.limits.mayChange(actor, client))
        clients.push(shortestFormOf(client));
    // A command may come before the upgrade that adds the table.
    const described = this.database.schema.table('perennial_scopes')
      ? await this.database.session((manager) => this.scopes.own(manager))
      : [];
    const scopes = Object.fromEntries([...described].filter(([name]) => mayDescribe(actor, name)));
    const upstreams = actor.limitedTo ? [] : (await this.upstreams.all()).map(withoutDefaults);
    const file = { clients, scopes, ...(upstreams.length > 0 && { upstreams }) };
    const { stringify } = await import('yaml');
    // Quoted so that readers of YAML 1.1 see the same, to whom `no` is false.
    const style = { lineWidth: 0, aliasDuplicateObjects: false, compat: 'yaml-1.1' };
    return `# yaml-language-server: $schema=${this.issuer.url}${SCHEMA_PATH}\n${stringify(file, style)}`;
  }
}

/** Without the fields that have their default. */
function shortestFormOf(client: Client): object {
  const view = clientView(client);
  const leading = Object.fromEntries(LEADING.map((field) => [field, view[field]]));
  const differing = (input: object): [string, unknown][] => {
    const usual = clientView(registered(client.id, input, client.secret));
    return Object.entries(view).filter(
      ([field, value]) =>
        !NOT_IN_A_FILE.includes(field) && !isDeepStrictEqual(value, usual[field as keyof typeof usual]),
    );
  };
  const stated = {
    ...leading,
    ...(view.public && { public: true }),
    ...Object.fromEntries(differing(leading)),
  };
  // One field may move the default of another.
  return { ...stated, ...Object.fromEntries(differing(stated)) };
}

function withoutDefaults(upstream: Upstream): object {
  const usual: Record<string, unknown> = upstreamFields({ ...upstream, ...defaultsOf(upstream.id) });
  const stated = Object.entries(upstreamFields(upstream)).filter(
    ([field, value]) => ['issuer', 'client_id'].includes(field) || !isDeepStrictEqual(value, usual[field]),
  );
  return { id: upstream.id, ...Object.fromEntries(stated) };
}
