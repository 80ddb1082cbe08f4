import type { JSX } from 'preact';
import { api, ApiError, dataOf } from '../../api';
import { DialogButton } from '../../components/dialog';
import { Check, Field } from '../../components/fields';
import { Notice } from '../../components/notice';
import { dropSecrets, showSecret } from '../../components/secrets';
import { timeText } from '../../components/values';
import { textOf } from '../../edits';
import type { Submitted } from '../../edits';
import { refresh } from '../../hooks';
import { useSendsMail } from '../../me';
import { text } from '../../text';
import { Fact } from './fact';
import { paramsOf, readAgain } from './person';
import { IndependenceWarning } from './provider-notices';
import { profileOf } from './user-changes';
import type { User } from './user-changes';

const words = text.links;
export const DAY_SECONDS = 86_400;
export const LIFETIMES = Object.fromEntries([1, 7, 30].map((days) => [days, words.days(days)]));

/** It stays the same under another name. */
const ownerOf = ({ sub }: User): string => `link:${sub}`;

/** Makes the link that a form with `LinkFields` asks for, and shows it. */
export async function makeLink(user: User, form: Submitted): Promise<void> {
  const body = { send: form.has('send'), expires_in: Number(textOf(form, 'days')) * DAY_SECONDS };
  const { url, expires_at } = await dataOf(
    api.POST('/admin/users/{username}/link', { params: { path: paramsOf(user).path }, body }),
  );
  const until = timeText(expires_at);
  dropLinkOf(user);
  showSecret({
    owner: ownerOf(user),
    title: (user.has_password ? words.linkOf : words.invitationOf)(user.username),
    note: body.send ? words.mailed(profileOf(user).email, until) : words.passOn(until),
    label: words.link,
    value: url,
    dismissal: words.done,
  });
}

/** Takes a link that is void off the page, so that nobody passes it on. */
export function dropLinkOf(user: User): void {
  dropSecrets(ownerOf(user));
}

/** `isDoubted`: the address may be somebody else's. */
export function LinkFields({ email, isDoubted }: { email: string; isDoubted: boolean }): JSX.Element {
  const sendsMail = useSendsMail();
  return (
    <>
      <Field name="days" label={words.lifetime} value="7" choices={LIFETIMES} />
      {sendsMail && email !== '' && (
        <Check name="send" label={words.send(email)} hint={words.sendHint} checked={!isDoubted} />
      )}
      {sendsMail && email === '' && <p class="muted">{words.needsEmail}</p>}
    </>
  );
}

/** The line about the link by which a built-in user can choose a password. */
export function PasswordLink({ user }: { user: User }): JSX.Element {
  const expiry = user.link_expires_at;
  const buttons = user.enabled && (
    <>
      <MakeLink user={user} />
      {expiry !== null && <VoidLink user={user} />}
    </>
  );
  return (
    <Fact label={words.passwordLink} action={buttons}>
      {expiry === null ? words.none : words.openUntil(timeText(expiry))}
      {!user.enabled && <small>{words.needsEnabled}</small>}
    </Fact>
  );
}

function MakeLink({ user }: { user: User }): JSX.Element {
  const { email, isDoubted } = profileOf(user);
  const make = async (form: Submitted): Promise<void> => {
    const { data: current } = await readAgain(user);
    // The mail goes to the stored address, which has to be the one that the admin has read.
    if (form.has('send') && profileOf(current).email !== email)
      throw new ApiError(text.changedElsewhere, {}, 412);
    await makeLink(current, form);
    refresh();
  };
  return (
    <DialogButton label={words.make} title={words.makeTitle(user.username)} onSubmit={make}>
      {user.link_expires_at !== null && <Notice tone="warning">{words.voidsOlder}</Notice>}
      <IndependenceWarning user={user} />
      <p>{user.has_password ? words.resetDetail : words.invitationDetail}</p>
      <LinkFields {...{ email, isDoubted }} />
    </DialogButton>
  );
}

function VoidLink({ user }: { user: User }): JSX.Element {
  const withdraw = async (): Promise<void> => {
    await readAgain(user);
    await api.DELETE('/admin/users/{username}/link', { params: { path: paramsOf(user).path } });
    dropLinkOf(user);
    refresh();
  };
  return (
    <DialogButton
      isDestructive
      label={words.void}
      title={words.voidTitle(user.username)}
      done={words.voided}
      onSubmit={withdraw}
    >
      <p>{words.voidDetail}</p>
    </DialogButton>
  );
}
