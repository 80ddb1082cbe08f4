import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api, dataOf } from '../../api';
import type { Schemas } from '../../api';
import { useClientName } from '../../client-names';
import { DialogButton } from '../../components/dialog';
import { ClientLink, SectionLink } from '../../components/links';
import { Notice } from '../../components/notice';
import { PagedTable } from '../../components/paged-table';
import type { Column } from '../../components/paged-table';
import { Tags, timeText } from '../../components/values';
import { refresh } from '../../hooks';
import { useMyName } from '../../me';
import { announce } from '../../notices';
import { CONSOLE_ID } from '../../session';
import { text } from '../../text';
import { paramsOf, readAgain } from './person';
import { OwnSessionWarning } from './user-actions';
import type { User } from './user-changes';

type Session = Schemas['SessionView'];
type App = Schemas['UserAppView'];

const words = text.people;
const PAGE_SIZE = 10;

const browserOf = ({ browser }: Session): string => browser ?? words.unknownBrowser;

export function Sessions({ user }: { user: User }): JSX.Element {
  const { path, query } = paramsOf(user);
  const [hasSeveral, setSeveral] = useState(false);
  const isMe = useMyName() === user.username;
  const load = async (cursor?: string): Promise<Schemas['SessionPage']> => {
    const params = { path, query: { ...query, limit: PAGE_SIZE, cursor } };
    const page = await dataOf(api.GET('/admin/users/{username}/sessions', { params }));
    setSeveral(page.items.length > 1 || cursor !== undefined);
    return page;
  };
  const end = ({ id }: Session): Promise<void> =>
    api
      .DELETE('/admin/users/{username}/sessions/{id}', { params: { path: { ...path, id }, query } })
      .then(refresh);
  const endAll = async (): Promise<void> => {
    await readAgain(user);
    const { sessions } = await dataOf(
      api.DELETE('/admin/users/{username}/sessions', { params: { path, query } }),
    );
    announce(words.sessionsEnded(sessions), sessions > 0 ? 'success' : 'warning');
    refresh();
  };
  const columns: Column<Session>[] = [
    [
      words.browser,
      (session) => (
        <>
          <span title={session.user_agent ?? undefined}>{browserOf(session)}</span>
          <small>
            {[words.since(timeText(session.signed_in_at)), session.address].filter(Boolean).join(' · ')}
          </small>
        </>
      ),
    ],
    [
      text.actions,
      (session) => (
        <DialogButton
          isDestructive
          label={words.end}
          title={words.endSessionTitle(user.username, browserOf(session))}
          done={words.sessionsEnded(1)}
          onSubmit={() => end(session)}
        >
          {isMe && <Notice tone="warning">{words.mayBeOwnSession}</Notice>}
          <p>{words.endSessionDetail}</p>
        </DialogButton>
      ),
      'action',
    ],
  ];
  return (
    <section class="card list">
      <header>
        <h2>{words.sessions}</h2>
        {hasSeveral && (
          <DialogButton
            isDestructive
            label={words.endAll}
            title={words.endSessionsTitle(user.username)}
            onSubmit={endAll}
          >
            <OwnSessionWarning user={user} />
            <p>{words.endSessionDetail}</p>
          </DialogButton>
        )}
      </header>
      <PagedTable
        query="sessions"
        columns={columns}
        empty={words.noSessions}
        keyOf={({ id }) => id}
        load={load}
      />
    </section>
  );
}

export function Apps({ user }: { user: User }): JSX.Element {
  const { path, query } = paramsOf(user);
  const columns: Column<App>[] = [
    [
      text.client,
      ({ client_id, scope }) => (
        <>
          <ClientLink id={client_id} />
          <small>
            <Tags items={scope} />
          </small>
        </>
      ),
    ],
    [text.actions, (app) => <Withdraw user={user} app={app} />, 'action'],
  ];
  return (
    <section class="card list">
      <header>
        <h2>{words.apps}</h2>
        <div class="buttons">
          <SectionLink to="tokens" query={{ user_name: user.username }} />
          <SectionLink to="approvals" query={{ user_name: user.username }} />
        </div>
      </header>
      <PagedTable
        query="apps"
        columns={columns}
        empty={words.noApps}
        keyOf={({ client_id }) => client_id}
        load={(cursor) =>
          dataOf(
            api.GET('/admin/users/{username}/apps', {
              params: { path, query: { ...query, limit: PAGE_SIZE, cursor } },
            }),
          )
        }
      />
    </section>
  );
}

function Withdraw({ user, app: { client_id } }: { user: User; app: App }): JSX.Element {
  const { name } = useClientName(client_id);
  const { path, query } = paramsOf(user);
  const withdraw = async (): Promise<void> => {
    await readAgain(user);
    await api.DELETE('/admin/users/{username}/apps/{client_id}', {
      params: { path: { ...path, client_id }, query },
    });
    refresh();
  };
  return (
    <DialogButton
      isDestructive
      label={text.withdraw}
      title={words.withdrawTitle(user.username, name)}
      done={words.withdrawn(name)}
      onSubmit={withdraw}
    >
      {client_id === CONSOLE_ID && <OwnSessionWarning user={user} />}
      <p>{words.withdrawDetail}</p>
      <p>{text.signedTokensLinger}</p>
    </DialogButton>
  );
}
