import type { JSX } from 'preact';
import { api, dataOf } from '../../api';
import { DialogButton } from '../../components/dialog';
import { timeText } from '../../components/values';
import { refresh, useLoading } from '../../hooks';
import { text } from '../../text';
import { Fact } from './fact';
import { paramsOf, readAgain } from './person';
import { OwnSessionWarning } from './user-actions';
import type { User } from './user-changes';

const words = text.upstreams;

/** A line for each provider at which a user can sign in. Most have none. */
export function Identities({ user }: { user: User }): JSX.Element {
  const { value, error } = useLoading(() =>
    dataOf(api.GET('/admin/users/{username}/identities', { params: paramsOf(user) })),
  );
  return (
    <>
      {error && <Fact label={words.title}>{error.message}</Fact>}
      {value?.items.map(({ upstream_id: id, label, linked, create_time }) => (
        <Fact key={id + create_time} label={words.at(id)} action={linked && <Unlink {...{ user, id }} />}>
          <span class="any-length">{label}</span>
          <small>
            {linked
              ? words.linkedOn(timeText(create_time))
              : words.madeThem(timeText(user.upstream_login_at ?? create_time))}
          </small>
        </Fact>
      ))}
    </>
  );
}

function Unlink({ user, id }: { user: User; id: string }): JSX.Element {
  const unlink = async (): Promise<void> => {
    const { path, query } = paramsOf((await readAgain(user)).data);
    await api.DELETE('/admin/users/{username}/identities/{upstream_id}', {
      params: { path: { ...path, upstream_id: id }, query },
    });
    refresh();
  };
  return (
    <DialogButton
      isDestructive
      label={words.unlink}
      title={words.unlinkTitle(user.username, id)}
      done={words.unlinked}
      onSubmit={unlink}
    >
      <OwnSessionWarning user={user} />
      <p>{words.unlinkDetail}</p>
    </DialogButton>
  );
}
