import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { ADMIN_AUTHORITY } from '@perennial/formats/admin-power';
import { api, unlessStatus } from '../../api';
import { Filters } from '../../components/filters';
import type { Filter } from '../../components/filters';
import { PagedTable } from '../../components/paged-table';
import type { Column } from '../../components/paged-table';
import { Badge, Tags, Time } from '../../components/values';
import { isAdminPower, usePowers } from '../../me';
import { link } from '../../route';
import type { Route } from '../../route';
import { text } from '../../text';
import { useAuthorities } from './authority-picker';
import { ExportUsers } from './export-users';
import { pageOf, peopleNamed } from './person';
import { profileOf } from './user-changes';
import type { User } from './user-changes';

const words = text.people;
const MAX_AUTHORITIES_SHOWN = 4;

/** Only what is out of the ordinary. */
export function UserBadges({ user }: { user: User }): JSX.Element {
  return (
    <span class="tags">
      {!user.enabled && <Badge tone="bad">{text.disabled}</Badge>}
      {user.authorities.some(isAdminPower) && (
        <Badge tone="good">
          {user.authorities.includes(ADMIN_AUTHORITY) ? words.admin : words.narrowAdmin}
        </Badge>
      )}
      {user.second_factor && <Badge>{words.secondFactor}</Badge>}
      {user.upstream !== null && <Badge>{text.upstreams.via(user.upstream)}</Badge>}
      {user.has_password === false && user.upstream === null && user.passkeys.length === 0 && (
        <Badge tone="warning">{user.link_expires_at ? text.links.invited : text.links.noPassword}</Badge>
      )}
      {user.password_change_required && <Badge tone="warning">{words.newPasswordDue}</Badge>}
    </span>
  );
}

function NameCell(user: User): JSX.Element {
  const { name, email } = profileOf(user);
  const details = [name, email, user.login_context].filter((each) => each && each !== user.username);
  return (
    <>
      <a class="any-length" href={pageOf(user)}>
        {user.username}
      </a>{' '}
      <span class="phone-only">
        <UserBadges user={user} />
      </span>
      {details.length > 0 && <small>{details.join(' · ')}</small>}
    </>
  );
}

function AuthoritiesCell({ authorities }: User): JSX.Element {
  const more = authorities.length - MAX_AUTHORITIES_SHOWN;
  return (
    <>
      <Tags items={authorities.slice(0, MAX_AUTHORITIES_SHOWN)} />{' '}
      {more > 0 && <span class="muted">{words.andMore(more)}</span>}
    </>
  );
}

export const USER_COLUMNS: Column<User>[] = [
  [text.user, (user) => <NameCell {...user} />],
  [text.fields.authorities, (user) => <AuthoritiesCell {...user} />, 'hidden'],
  [text.events.lastLogin, ({ last_login_at }) => <Time value={last_login_at} />, 'hidden'],
  [text.status, (user) => <UserBadges user={user} />, 'hidden'],
];

export function UsersScreen(route: Route): JSX.Element {
  const [areElsewhere, setElsewhere] = useState(false);
  const has = usePowers();
  const { search, authority } = route.query;
  const authorities = useAuthorities().map(({ name }) => [name, name] as const);
  const filters: Filter[] = areElsewhere
    ? [{ name: 'search', label: words.wholeName }]
    : [
        { name: 'search', label: words.searchLabel },
        {
          name: 'authority',
          label: words.authority,
          options: { '': text.all, ...Object.fromEntries(authorities) },
        },
      ];

  const load = async (cursor?: string): Promise<{ items: User[]; next_cursor: string | null }> => {
    const query = { q: search || undefined, authority: authority || undefined, cursor };
    const page = await unlessStatus(409, api.GET('/admin/users', { params: { query } }));
    setElsewhere(!page);
    // Another source, also one beside the built-in users, can only be asked for a whole name.
    const named = search && cursor === undefined ? await peopleNamed(search).catch(page && (() => [])) : [];
    const others = named.filter(
      (user) => !user.built_in && (!authority || user.authorities.includes(authority)),
    );
    return { items: [...others, ...(page?.items ?? [])], next_cursor: page?.next_cursor ?? null };
  };
  return (
    <div class="people">
      <header>
        <h1>{text.sections.users}</h1>
        {!areElsewhere && (
          <div class="buttons">
            {has('admin') && (
              <a class="button" href={link('upstreams')}>
                {text.upstreams.title}
              </a>
            )}
            <a class="button" href={link('user-import')}>
              {text.bulk.import}
            </a>
            <ExportUsers />
            <a class="button primary" href={link('user')}>
              {words.addUser}
            </a>
          </div>
        )}
      </header>
      <Filters route={route} filters={filters} />
      <PagedTable
        query={route.query}
        columns={USER_COLUMNS}
        empty={areElsewhere ? (search ? text.noSuchUser(search) : words.usersElsewhere) : words.noUsers}
        load={load}
      />
    </div>
  );
}
