import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { access } from './api';
import { ExpiredDialog } from './components/expired';
import { NotAdminGate } from './components/gate';
import { LeavingQuestion } from './components/modal';
import { Announcements, Notice } from './components/notice';
import { Secrets } from './components/secrets';
import { Sidebar } from './components/sidebar';
import { readMe, readMeOnce, usePowers } from './me';
import { useObserved } from './observable';
import { restoreScroll } from './places';
import { routeOf, shownHash } from './route';
import type { Route } from './route';
import { ApprovalsScreen } from './screens/approvals';
import { AuditScreen } from './screens/audit';
import { ApplyScreen } from './screens/clients/apply';
import { ClientScreen } from './screens/clients/client';
import { ClientsScreen } from './screens/clients/clients';
import { RegisterScreen } from './screens/clients/register';
import { EventsScreen } from './screens/events/events';
import { WebhooksScreen } from './screens/events/webhooks';
import { KeysScreen } from './screens/keys';
import { OverviewScreen } from './screens/overview';
import { RegistrationScreen } from './screens/registration';
import { ScopesScreen } from './screens/scopes';
import { TokensScreen } from './screens/tokens';
import { UpstreamScreen } from './screens/upstreams/upstream';
import { UpstreamsScreen } from './screens/upstreams/upstreams';
import { ImportScreen } from './screens/users/import-users';
import { UserScreen } from './screens/users/user';
import { UsersScreen } from './screens/users/users';
import { OPEN_TO } from './sections';
import type { Section } from './sections';
import { text } from './text';
import { lossesExcept } from './unsaved';

const SCREENS = new Map<string, [Section, (route: Route) => JSX.Element]>([
  ['overview', ['overview', OverviewScreen]],
  ['clients', ['clients', ClientsScreen]],
  ['client', ['clients', ClientScreen]],
  ['register', ['clients', RegisterScreen]],
  ['registration', ['clients', RegistrationScreen]],
  ['apply', ['clients', ApplyScreen]],
  ['scopes', ['scopes', ScopesScreen]],
  ['tokens', ['tokens', TokensScreen]],
  ['approvals', ['approvals', ApprovalsScreen]],
  ['users', ['users', UsersScreen]],
  ['user', ['users', UserScreen]],
  ['user-import', ['users', ImportScreen]],
  ['upstreams', ['users', UpstreamsScreen]],
  ['upstream', ['users', UpstreamScreen]],
  ['keys', ['keys', KeysScreen]],
  ['events', ['events', EventsScreen]],
  ['webhooks', ['events', WebhooksScreen]],
  ['audit', ['audit', AuditScreen]],
]);

export function Shell(): JSX.Element {
  const hash = useObserved(shownHash);
  const has = usePowers();
  const home = has(...OPEN_TO.overview) ? 'overview' : 'users';
  const route = useMemo(() => {
    const asked = routeOf(hash);
    return asked.screen !== 'overview' && SCREENS.has(asked.screen) ? asked : { ...asked, screen: home };
  }, [hash, home]);
  const [section, Screen] = SCREENS.get(route.screen) ?? ['overview', OverviewScreen];
  const [lockout, setLockout] = useState<'expired' | 'forbidden'>();
  const main = useRef<HTMLElement>(null);

  useLayoutEffect(() => {
    access.addEventListener('expired', () => setLockout('expired'));
    access.addEventListener('forbidden', () => {
      // What is unsaved stays in sight, and the request that was refused says why.
      if (lossesExcept('answer').length === 0)
        void readMe().then((isAdmin) => isAdmin || setLockout('forbidden'));
    });
  }, []);
  useLayoutEffect(() => {
    document.title = `${text.sections[section]} · ${text.title}`;
    main.current?.focus({ preventScroll: true });
  }, [route.screen]);
  useLayoutEffect(() => restoreScroll(hash), [hash]);
  useEffect(readMeOnce, [hash]);

  if (lockout === 'forbidden') return <NotAdminGate />;
  return (
    <div class="shell">
      <Sidebar section={section} screen={route.screen} />
      <main ref={main} tabIndex={-1}>
        <Secrets />
        {has(...OPEN_TO[section]) ? <Screen {...route} /> : <NotOffered section={section} />}
        <Announcements />
      </main>
      {lockout === 'expired' && <ExpiredDialog onClose={() => setLockout(undefined)} />}
      <LeavingQuestion />
    </div>
  );
}

function NotOffered({ section }: { section: Section }): JSX.Element {
  return (
    <>
      <h1>{text.sections[section]}</h1>
      <Notice tone="info">{text.notOffered}</Notice>
    </>
  );
}
