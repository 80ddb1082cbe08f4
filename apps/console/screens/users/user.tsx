import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { api, ApiError, taggedOf } from '../../api';
import type { Tagged } from '../../api';
import { UnlessAdmin } from '../../components/admins-only';
import { Check } from '../../components/fields';
import { Form, handOver, SaveBar, useEdits } from '../../components/form';
import { BackLink } from '../../components/links';
import { Loaded } from '../../components/loaded';
import { Notice } from '../../components/notice';
import { Table } from '../../components/table';
import { Badge, Tags } from '../../components/values';
import { saveEdits } from '../../edits';
import type { Edits, Submitted } from '../../edits';
import { refresh, useAction, useLoading } from '../../hooks';
import { useMyName } from '../../me';
import { link } from '../../route';
import type { Route } from '../../route';
import { text } from '../../text';
import { History } from '../audit';
import { UserEvents } from '../events/event-list';
import { otherNamesIn, rowOf } from './attribute-changes';
import { AttributeRows } from './attribute-rows';
import { AuthorityPicker } from './authority-picker';
import { Fact } from './fact';
import { NewUser } from './new-user';
import { dropLinkOf } from './password-link';
import { paramsOf, peopleNamed, readAgain, readUser } from './person';
import { ProfileFields } from './profile-fields';
import { FollowsProvider } from './provider-notices';
import { Rename } from './rename';
import { SignIn } from './sign-in';
import { Apps, Sessions } from './user-access';
import { UserActions } from './user-actions';
import { changesIn, profileOf, valuesOf } from './user-changes';
import type { User } from './user-changes';
import { LockoutWarning, MustChangePassword } from './user-fields';
import { USER_COLUMNS, UserBadges } from './users';

const words = text.people;

/** One person, or else all who have the name: none, or several. */
type Found = Tagged<User> | User[];

async function find(username: string, context: string | undefined): Promise<Found> {
  const read = (login_context: string | null): Promise<Tagged<User> | undefined> =>
    readUser({ username, login_context }).catch((error: unknown) => {
      if (error instanceof ApiError && error.status === 404) return undefined;
      throw error;
    });
  const user = await read(context ?? null);
  if (user && (context !== undefined || user.data.login_context === null)) return user;
  const people = await peopleNamed(username);
  const [only] = people;
  return only && people.length === 1 && context === undefined ? { data: only, header: {} } : people;
}

/** Without a name, it adds a user. */
export function UserScreen({ query: { name, login_context: context } }: Route): JSX.Element {
  return name ? (
    <UserPage key={JSON.stringify([name, context])} name={name} context={context} />
  ) : (
    <NewUser />
  );
}

function UserPage({ name, context }: { name: string; context?: string }): JSX.Element {
  const loading = useLoading(() => find(name, context));
  // After adding or renaming, what had the focus is gone.
  useEffect(() => {
    if (document.activeElement === document.body)
      document.querySelector('main')?.focus({ preventScroll: true });
  }, []);
  return (
    <div class="person">
      <BackLink screen="users">{text.sections.users}</BackLink>
      {(!loading.value || Array.isArray(loading.value)) && <h1>{name}</h1>}
      <Loaded from={loading}>
        {(found) => (
          <>
            {Array.isArray(found) ? (
              <Choice name={name} people={found} />
            ) : (
              // Edits do not pass to somebody who is made again under the name.
              <Details key={found.data.create_time} shown={found} onSaved={loading.set} />
            )}
            <History about={{ user_name: name }} />
            <UserEvents name={name} />
          </>
        )}
      </Loaded>
    </div>
  );
}

function Choice({ name, people }: { name: string; people: readonly User[] }): JSX.Element {
  return people.length === 0 ? (
    <Notice tone="warning">
      {text.noSuchUser(name)} <a href={link('users', { search: name })}>{words.searchForIt}</a>
    </Notice>
  ) : (
    <>
      <Notice tone="info">{words.chooseNamesake}</Notice>
      <Table items={people} columns={USER_COLUMNS} empty="" />
    </>
  );
}

interface DetailsProps {
  readonly shown: Tagged<User>;
  readonly onSaved: (saved: Tagged<User>) => void;
}

function Details({ shown, onSaved }: DetailsProps): JSX.Element {
  const { data: user } = shown;
  const { name } = profileOf(user);
  const formId = `user ${user.create_time}`;
  const edits = useEdits(formId);
  return (
    <UnlessAdmin powers={user.authorities}>
      <header>
        <div>
          <h1>{user.username}</h1>
          <div class="buttons">
            {name && <span class="muted any-length">{name}</span>}
            <UserBadges user={user} />
          </div>
        </div>
        <UserActions {...shown}>
          {user.built_in && <Rename user={user} onMove={(hash) => handOver(edits, formId, hash)} />}
        </UserActions>
      </header>
      <div class="columns">
        <div>
          <SignIn user={user} />
          <Sessions user={user} />
          <Apps user={user} />
        </div>
        {user.built_in ? <UserForm {...{ user, edits, onSaved }} /> : <KeptElsewhere user={user} />}
      </div>
    </UnlessAdmin>
  );
}

function UserForm({
  user,
  edits,
  onSaved,
}: { user: User; edits: Edits } & Pick<DetailsProps, 'onSaved'>): JSX.Element {
  const action = useAction();
  const isMe = useMyName() === user.username;
  const save = async (form: Submitted): Promise<void> => {
    const write = async (current: Tagged<User>): Promise<Tagged<User>> => {
      const body = changesIn(form, current.data);
      const params = { path: paramsOf(user).path, header: current.header };
      if (Object.keys(body).length === 0) return current;
      const saved = await taggedOf(api.PATCH('/admin/users/{username}', { params, body }));
      if (current.data.link_expires_at !== null && saved.data.link_expires_at === null) dropLinkOf(user);
      return saved;
    };
    onSaved(
      await saveEdits(form, {
        read: () => readAgain(user),
        valuesOf: (current) => valuesOf(current, form),
        write,
      }),
    );
    refresh();
  };
  return (
    <Form {...{ action, edits }} onSubmit={save} done={text.saved} needsEdits>
      <FollowsProvider user={user} />
      <ProfileFields user={user} />
      <AuthorityPicker held={user.authorities} />
      <AttributeRows attributes={user.attributes} edits={edits} />
      <fieldset class="card stack">
        <legend>{text.status}</legend>
        <Check name="enabled" label={text.enabled} hint={words.disablingHint} checked={user.enabled} />
        {(user.has_password || user.password_change_required) && <MustChangePassword user={user} />}
      </fieldset>
      {isMe && <LockoutWarning user={user} />}
      <SaveBar />
    </Form>
  );
}

function KeptElsewhere({ user }: { user: User }): JSX.Element {
  const { name, email, isVerified } = profileOf(user);
  return (
    <section class="card">
      <h2>{words.profile}</h2>
      <Notice tone="info">{words.keptElsewhere}</Notice>
      <dl class="facts">
        {user.login_context && (
          <Fact label={words.foundBy}>
            <code>{user.login_context}</code>
          </Fact>
        )}
        <Fact label={words.fullName}>{name || '–'}</Fact>
        <Fact label={words.email}>
          {email || '–'}{' '}
          {email && (
            <Badge tone={isVerified ? 'good' : 'warning'}>
              {isVerified ? words.verified : words.notVerified}
            </Badge>
          )}
          {email && !isVerified && <small>{words.verifyElsewhere}</small>}
        </Fact>
        <Fact label={text.fields.authorities}>
          <Tags items={user.authorities} />
        </Fact>
        {otherNamesIn(user.attributes).map((each) => (
          <Fact key={each} label={each}>
            <code class="lines">{rowOf(user.attributes, each).value}</code>
          </Fact>
        ))}
      </dl>
    </section>
  );
}
