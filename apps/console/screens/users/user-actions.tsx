import type { ComponentChildren, JSX } from 'preact';
import { api, dataOf } from '../../api';
import type { Tagged } from '../../api';
import { DialogButton } from '../../components/dialog';
import { Notice } from '../../components/notice';
import { refresh } from '../../hooks';
import { useMyName } from '../../me';
import { announce } from '../../notices';
import { deleteAndReturnTo } from '../../route';
import { text } from '../../text';
import { dropLinkOf } from './password-link';
import { paramsOf, readAgain } from './person';
import type { User } from './user-changes';

const words = text.people;

/** For a dialog that ends the user's sessions. */
export function OwnSessionWarning({ user }: { user: User }): JSX.Element | null {
  return useMyName() === user.username ? <Notice tone="warning">{text.endsOwnSession}</Notice> : null;
}

/** `children` are further buttons, which come first. */
export function UserActions({
  data: user,
  header,
  children,
}: Tagged<User> & { children: ComponentChildren }): JSX.Element {
  const { username } = user;
  const signOut = async (): Promise<void> => {
    await readAgain(user);
    const counts = await dataOf(api.DELETE('/admin/tokens', { params: { query: { user_name: username } } }));
    if (Object.values(counts).some((count) => count > 0)) announce(text.ended(counts));
    else announce(words.wasSignedOut(username), 'warning');
    refresh();
  };
  const remove = (): Promise<void> =>
    deleteAndReturnTo('users', async () => {
      await api.DELETE('/admin/users/{username}', { params: { path: paramsOf(user).path, header } });
      dropLinkOf(user);
    });
  return (
    <div class="buttons">
      {children}
      <DialogButton
        isDestructive
        label={text.signOutEverywhere}
        title={words.signOutTitle(username)}
        onSubmit={signOut}
      >
        <OwnSessionWarning user={user} />
        {user.login_context && <Notice tone="warning">{words.takesInNamesakes}</Notice>}
        <p>{text.endTokensDetail.user}</p>
        <p>{text.signedTokensLinger}</p>
      </DialogButton>
      {user.built_in && (
        <DialogButton
          isDestructive
          label={text.delete}
          title={text.deleteTitle(username)}
          done={text.deleted(username)}
          onSubmit={remove}
        >
          <OwnSessionWarning user={user} />
          <p>{words.deleteDetail}</p>
        </DialogButton>
      )}
    </div>
  );
}
