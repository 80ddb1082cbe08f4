import type { JSX } from 'preact';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import { Filters } from '../components/filters';
import type { Filter } from '../components/filters';
import { PagedTable } from '../components/paged-table';
import type { Column } from '../components/paged-table';
import { Badge, Tags } from '../components/values';
import { link } from '../route';
import type { Route } from '../route';
import { text } from '../text';
import { grantName } from './client-form';

type Client = Schemas['ClientView'];

export function displayName({ additional_information: information }: Client): string | undefined {
  const name = information.client_name ?? information.name;
  return typeof name === 'string' ? name : undefined;
}

export function ClientBadges({ client }: { client: Client }): JSX.Element {
  return (
    <span class="tags">
      {client.archived ? <Badge tone="bad">{text.archived}</Badge> : <Badge tone="good">{text.active}</Badge>}
      {client.public && <Badge>{text.public}</Badge>}
      {(client.jwks ?? client.jwks_uri) && <Badge>{text.usesKeys}</Badge>}
      {client.self_registered && <Badge>{text.fields.self_registered}</Badge>}
      {client.trusted && <Badge>{text.trusted}</Badge>}
    </span>
  );
}

const COLUMNS: Column<Client>[] = [
  [
    text.client,
    (client) => (
      <>
        <a href={link('client', { id: client.client_id })}>{client.client_id}</a>
        <small>{displayName(client)}</small>
      </>
    ),
  ],
  [
    text.fields.authorized_grant_types,
    (client) => <Tags items={client.authorized_grant_types.map(grantName)} />,
  ],
  [text.fields.scope, (client) => <Tags items={client.scope} />],
  [text.status, (client) => <ClientBadges client={client} />],
];

const FILTERS: Filter[] = [
  { name: 'search', label: text.idOrName },
  { name: 'archived', label: text.status, options: { '': text.active, true: text.archived, all: text.all } },
  {
    name: 'trusted',
    label: text.trusted,
    options: { '': text.anyTrust, true: text.trusted, false: text.notTrusted },
  },
  {
    name: 'self_registered',
    label: text.registeredBy,
    options: { '': text.byAnybody, false: text.byAdmin, true: text.fields.self_registered },
  },
];

export function ClientsScreen(route: Route): JSX.Element {
  const { search, archived, trusted, self_registered } = route.query as {
    search?: string;
    archived?: 'true' | 'all';
    trusted?: 'true' | 'false';
    self_registered?: 'true' | 'false';
  };
  return (
    <>
      <h1>{text.sections.clients}</h1>
      <Filters route={route} filters={FILTERS}>
        <a class="button primary" href={link('register')}>
          {text.register}
        </a>
      </Filters>
      <PagedTable
        query={route.query}
        columns={COLUMNS}
        empty={text.noClients}
        load={(cursor) =>
          dataOf(
            api.GET('/admin/clients', {
              params: { query: { search, archived, trusted, self_registered, cursor } },
            }),
          )
        }
      />
      <p>
        <a href={link('registration')}>{text.registrationTokens}</a>
      </p>
    </>
  );
}
