import type { JSX } from 'preact';
import { api, dataOf } from '../../api';
import { Copyable } from '../../components/copyable';
import { DialogButton } from '../../components/dialog';
import { Loaded } from '../../components/loaded';
import { Badge, Time, timeText } from '../../components/values';
import { saveEdits, textOf } from '../../edits';
import type { Submitted } from '../../edits';
import { refresh, useLoading } from '../../hooks';
import { text } from '../../text';
import { Fact } from './fact';
import { Identities } from './identities';
import { dropLinkOf, PasswordLink } from './password-link';
import { paramsOf, readAgain } from './person';
import { IndependenceWarning } from './provider-notices';
import { OwnSessionWarning } from './user-actions';
import type { User } from './user-changes';
import { MustChangePassword, PasswordField } from './user-fields';

const words = text.people;

/** What stands between a user and a session: their password, their second factor, and a lock. */
export function SignIn({ user }: { user: User }): JSX.Element {
  return (
    <section class="card">
      <h2>{words.signingIn}</h2>
      <dl class="facts">
        <Lock user={user} />
        <Identities user={user} />
        <Fact label={text.password} action={user.built_in && <SetPassword user={user} />}>
          {passwordStateOf(user)}
        </Fact>
        {user.built_in && <PasswordLink user={user} />}
        <Fact label={words.secondFactor} action={user.second_factor && <ResetFactor user={user} />}>
          {user.second_factor ? words.factorOn : words.factorOff}
          {user.recovery_codes_left !== null && (
            <small>{words.recoveryCodesLeft(user.recovery_codes_left)}</small>
          )}
        </Fact>
        {user.passkeys.length > 0 && <Passkeys user={user} />}
        <Fact label={text.events.lastLogin}>
          <Time value={user.last_login_at} otherwise={text.events.noLogin} />
        </Fact>
        {user.create_time !== null && (
          <Fact label={words.created}>
            <Time value={user.create_time} />
          </Fact>
        )}
        <Fact label={words.sub}>
          <Copyable isBare label={words.sub} value={user.sub} />
          <small>{words.subDetail}</small>
        </Fact>
      </dl>
    </section>
  );
}

function passwordStateOf(user: User): string {
  if (!user.built_in) return words.passwordElsewhere;
  if (!user.has_password) return text.links.notChosen;
  return user.password_change_required ? words.passwordDue : words.passwordSet;
}

function Passkeys({ user }: { user: User }): JSX.Element {
  return (
    <Fact label={words.passkeys}>
      {user.passkeys.map(({ name, works, signs_in_alone, last_used_at }, index) => (
        <div key={index}>
          <bdi>{name}</bdi> {!works && <Badge tone="warning">{words.passkeyUseless}</Badge>}
          {works && !signs_in_alone && <Badge>{words.passkeySecondStep}</Badge>}
          <small>{last_used_at ? words.passkeyUsed(timeText(last_used_at)) : words.passkeyUnused}</small>
        </div>
      ))}
    </Fact>
  );
}

function Lock({ user }: { user: User }): JSX.Element {
  const params = paramsOf(user);
  const lock = useLoading(() => dataOf(api.GET('/admin/users/{username}/lock', { params })));
  const release = async (): Promise<void> => {
    await readAgain(user);
    await api.DELETE('/admin/users/{username}/lock', { params });
    refresh();
  };
  const button = (
    <DialogButton
      isPrimary
      label={words.release}
      title={words.releaseTitle(user.username)}
      done={words.released}
      onSubmit={release}
    >
      <p>{words.releaseDetail}</p>
      {user.login_context && <p>{words.namesakesShareLock}</p>}
    </DialogButton>
  );
  return (
    <Fact label={words.lock} action={lock.value?.locked && button}>
      <Loaded from={lock}>
        {({ locked, locks }) => (
          <>
            {locked ? <Badge tone="bad">{words.locked}</Badge> : words.notLocked}
            {locks.map(({ cause, addresses, until }) => (
              <small key={cause}>
                {words.lockDetail(words.lockCauses[cause], addresses, timeText(until))}
              </small>
            ))}
          </>
        )}
      </Loaded>
    </Fact>
  );
}

function SetPassword({ user }: { user: User }): JSX.Element {
  const save = async (form: Submitted): Promise<void> => {
    // The box is about this password, so it counts as it is shown.
    const body = {
      password: textOf(form, 'password'),
      password_change_required: form.has('password_change_required'),
    };
    await saveEdits(form, {
      read: () => readAgain(user),
      valuesOf: () => ({}),
      write: ({ header }) =>
        api.PATCH('/admin/users/{username}', { params: { path: paramsOf(user).path, header }, body }),
    });
    dropLinkOf(user);
    refresh();
  };
  return (
    <DialogButton
      label={words.setPassword}
      title={words.setPasswordTitle(user.username)}
      done={words.passwordChanged}
      onSubmit={save}
    >
      <OwnSessionWarning user={user} />
      <IndependenceWarning user={user} />
      <PasswordField label={words.newPassword} />
      <MustChangePassword user={user} />
      <p>{words.setPasswordDetail}</p>
      {user.link_expires_at !== null && <p>{text.links.voidedBySaving}</p>}
    </DialogButton>
  );
}

function ResetFactor({ user }: { user: User }): JSX.Element {
  const reset = async (): Promise<void> => {
    await readAgain(user);
    await api.DELETE('/admin/users/{username}/second-factor', { params: paramsOf(user) });
    refresh();
  };
  return (
    <DialogButton
      isDestructive
      label={words.reset}
      title={words.resetTitle(user.username)}
      done={words.factorReset}
      onSubmit={reset}
    >
      <OwnSessionWarning user={user} />
      <p>{words.resetDetail}</p>
      {user.has_password === false && user.passkeys.length > 0 && <p>{words.resetLeavesNoWay}</p>}
    </DialogButton>
  );
}
