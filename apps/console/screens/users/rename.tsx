import type { JSX } from 'preact';
import { tidy } from '@perennial/formats/typed-text';
import { api, ApiError } from '../../api';
import { DialogButton } from '../../components/dialog';
import { Field } from '../../components/fields';
import { Notice } from '../../components/notice';
import { saveEdits, textOf } from '../../edits';
import type { Submitted } from '../../edits';
import { useMyName } from '../../me';
import { announce } from '../../notices';
import { replaceAddress, shownHash } from '../../route';
import { signIn } from '../../session';
import { text } from '../../text';
import { leaveConsole } from '../../unsaved';
import { pageOf, paramsOf, readAgain, readUser } from './person';
import type { User } from './user-changes';

const words = text.people;

async function rename(user: User, username: string, form: Submitted): Promise<void> {
  const { path } = paramsOf(user);
  try {
    await saveEdits(form, {
      read: () => readAgain(user),
      valuesOf: () => ({}),
      write: ({ header }) =>
        api.PATCH('/admin/users/{username}', { params: { path, header }, body: { username } }),
    });
  } catch (error) {
    // An earlier try, whose answer was lost, may have done it.
    const isGone = error instanceof ApiError && error.status === 404;
    const holder = isGone ? await readUser({ ...user, username }).catch(() => undefined) : undefined;
    if (holder?.data.sub !== user.sub) throw error;
  }
}

/** `onMove` is told the address at which the page goes on. */
export function Rename({ user, onMove }: { user: User; onMove: (hash: string) => void }): JSX.Element {
  const isMe = useMyName() === user.username;
  const submit = async (form: Submitted): Promise<void> => {
    const username = tidy(textOf(form, 'username'));
    if (username === user.username) throw ApiError.field('username', words.sameName);
    const [startedAt, hash] = [shownHash.value, pageOf({ ...user, username })];
    await rename(user, username, form);
    announce(words.renamed(user.username, username));
    if (shownHash.value !== startedAt) return;
    onMove(hash);
    if (!isMe) return replaceAddress(hash);
    // Once the dialog has closed, or it would count as a change under way.
    setTimeout(() => {
      leaveConsole(() => signIn(hash), { comesBack: true }).catch((error: Error) =>
        announce(error.message, 'problem'),
      );
    });
  };
  return (
    <DialogButton label={words.rename} title={words.renameTitle(user.username)} onSubmit={submit}>
      {isMe && <Notice tone="warning">{words.renamesYou}</Notice>}
      <Field name="username" label={words.newName} value={user.username} required />
      {words.renameDetails.map((detail) => (
        <p key={detail}>{detail}</p>
      ))}
    </DialogButton>
  );
}
