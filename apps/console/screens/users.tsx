import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api, unlessStatus } from '../api';
import type { Schemas } from '../api';
import { DialogButton } from '../components/dialog';
import { Check, Field } from '../components/fields';
import { Filters } from '../components/filters';
import { PagedTable } from '../components/paged-table';
import type { Column } from '../components/paged-table';
import { Badge, Tags } from '../components/values';
import { textOf, wordsOf } from '../edits';
import { difference, jsonText, objectIn } from '../json-field';
import { link } from '../route';
import type { Route } from '../route';
import { text } from '../text';

/** One that is kept elsewhere cannot be changed here. */
type User = Schemas['UserView'] & { readonly isElsewhere?: boolean };

function UserFields({ user }: { user?: User }): JSX.Element {
  return (
    <>
      {!user && <Field name="username" label={text.username} required />}
      <Field
        name="password"
        type="password"
        label={text.password}
        hint={user && text.newPasswordHint}
        required={!user}
      />
      <Check
        name="password_change_required"
        label={text.mustChangePassword}
        checked={user?.password_change_required}
      />
      <Field
        name="authorities"
        label={text.fields.authorities}
        hint={text.userAuthoritiesHint}
        value={user?.authorities.join(' ') ?? 'ROLE_USER'}
      />
      <Field
        name="attributes"
        type="lines"
        label={text.attributes}
        hint={text.attributesHint}
        value={jsonText(user?.attributes ?? {})}
      />
      <Check
        name="enabled"
        label={text.enabled}
        hint={user && text.disablingHint}
        checked={user?.enabled ?? true}
      />
    </>
  );
}

function UserActions({ user, reload }: { user: User; reload: () => void }): JSX.Element {
  const { username } = user;
  const params = { path: { username } };
  const save = (form: FormData): Promise<void> => {
    const authorities =
      textOf(form, 'authorities') === user.authorities.join(' ') ? undefined : wordsOf(form, 'authorities');
    const body = {
      password: textOf(form, 'password') || undefined,
      authorities,
      attributes: difference(user.attributes, objectIn(form, 'attributes')),
      enabled: form.has('enabled'),
      password_change_required: form.has('password_change_required'),
    };
    return api.PATCH('/admin/users/{username}', { params, body }).then(reload);
  };
  return (
    <div class="buttons">
      <a class="button" href={link('tokens', { user_name: username })}>
        {text.sections.tokens}
      </a>
      {user.second_factor && (
        <DialogButton
          label={text.resetFactor}
          title={text.labelled(username, text.resetFactor)}
          onSubmit={() => api.DELETE('/admin/users/{username}/second-factor', { params }).then(reload)}
        >
          <p>{text.resetFactorDetail}</p>
        </DialogButton>
      )}
      {!user.isElsewhere && (
        <>
          <DialogButton label={text.edit} submit={text.save} title={username} onSubmit={save}>
            <UserFields user={user} />
          </DialogButton>
          <DialogButton
            isDestructive
            label={text.delete}
            title={text.deleteTitle(username)}
            onSubmit={() => api.DELETE('/admin/users/{username}', { params }).then(reload)}
          >
            <p>{text.deleteUserDetail}</p>
          </DialogButton>
        </>
      )}
    </div>
  );
}

const COLUMNS: Column<User>[] = [
  [text.username, ({ username }) => username],
  [text.fields.authorities, ({ authorities }) => <Tags items={authorities} />],
  [
    text.status,
    ({ enabled, second_factor }) => (
      <span class="tags">
        {enabled ? <Badge tone="good">{text.enabled}</Badge> : <Badge tone="bad">{text.disabled}</Badge>}
        {second_factor && <Badge>{text.secondFactor}</Badge>}
      </span>
    ),
  ],
  [text.actions, (user, reload) => <UserActions user={user} reload={reload} />],
];

export function UsersScreen(route: Route): JSX.Element {
  const [added, setAdded] = useState(0);
  const [areElsewhere, setElsewhere] = useState(false);
  const { search } = route.query;
  const load = async (cursor?: string): Promise<{ items: User[]; next_cursor: string | null }> => {
    const page = await unlessStatus(409, api.GET('/admin/users', { params: { query: { search, cursor } } }));
    setElsewhere(!page);
    if (page) return page;
    const user =
      search &&
      (await unlessStatus(
        404,
        api.GET('/admin/users/{username}', { params: { path: { username: search } } }),
      ));
    return { items: user ? [{ ...user, isElsewhere: true }] : [], next_cursor: null };
  };
  const add = async (form: FormData): Promise<void> => {
    const body = {
      username: textOf(form, 'username'),
      password: textOf(form, 'password'),
      authorities: wordsOf(form, 'authorities'),
      attributes: objectIn(form, 'attributes'),
      enabled: form.has('enabled'),
      password_change_required: form.has('password_change_required'),
    };
    await api.POST('/admin/users', { body });
    setAdded(added + 1);
  };
  return (
    <>
      <h1>{text.sections.users}</h1>
      <Filters route={route} filters={[{ name: 'search', label: text.username }]}>
        {!areElsewhere && (
          <DialogButton isPrimary label={text.addUser} title={text.addUser} onSubmit={add}>
            <UserFields />
          </DialogButton>
        )}
      </Filters>
      <PagedTable
        query={[route.query, added]}
        columns={COLUMNS}
        empty={areElsewhere ? text.usersElsewhere : text.noUsers}
        load={load}
      />
    </>
  );
}
