import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { access } from './api';
import { Dialog } from './components/dialog';
import { NotAdminGate } from './components/gate';
import { switchLanguage, switchTheme } from './preferences';
import { link, useRoute } from './route';
import type { Route } from './route';
import { ApprovalsScreen } from './screens/approvals';
import { AuditScreen } from './screens/audit';
import { ClientScreen } from './screens/client';
import { ClientsScreen } from './screens/clients';
import { KeysScreen } from './screens/keys';
import { OverviewScreen } from './screens/overview';
import { RegisterScreen } from './screens/register';
import { RegistrationScreen } from './screens/registration';
import { ScopesScreen } from './screens/scopes';
import { TokensScreen } from './screens/tokens';
import { UsersScreen } from './screens/users';
import { signIn, signOut } from './session';
import { text } from './text';

type Section = keyof typeof text.sections;

const SCREENS = new Map<string, [Section, (route: Route) => JSX.Element]>([
  ['overview', ['overview', OverviewScreen]],
  ['clients', ['clients', ClientsScreen]],
  ['client', ['clients', ClientScreen]],
  ['register', ['clients', RegisterScreen]],
  ['registration', ['clients', RegistrationScreen]],
  ['scopes', ['scopes', ScopesScreen]],
  ['tokens', ['tokens', TokensScreen]],
  ['approvals', ['approvals', ApprovalsScreen]],
  ['users', ['users', UsersScreen]],
  ['keys', ['keys', KeysScreen]],
  ['audit', ['audit', AuditScreen]],
]);

export function Shell(): JSX.Element {
  const route = useRoute();
  const [section, Screen] = SCREENS.get(route.screen) ?? ['overview', OverviewScreen];
  const [lockout, setLockout] = useState<string>();
  const main = useRef<HTMLElement>(null);

  useEffect(() => {
    for (const type of ['expired', 'forbidden']) access.addEventListener(type, () => setLockout(type));
  }, []);
  useEffect(() => {
    document.title = `${text.sections[section]} · ${text.title}`;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [route.screen]);

  if (lockout === 'forbidden') return <NotAdminGate />;
  return (
    <div class="shell">
      <aside>
        <a class="brand" href={link('overview')}>
          <img src="../assets/logo" alt="" />
          Perennial
        </a>
        <nav aria-label={text.title}>
          {Object.entries(text.sections).map(([name, label]) => (
            <a key={name} href={link(name)} aria-current={name === section ? 'page' : undefined}>
              {label}
            </a>
          ))}
        </nav>
        <div class="settings">
          <button class="quiet" onClick={switchLanguage}>
            {text.otherLanguage}
          </button>
          <button class="quiet" onClick={switchTheme}>
            {text.theme}
          </button>
          <a class="button quiet" href="../account">
            {text.myAccount}
          </a>
          <button class="quiet" onClick={() => void signOut()}>
            {text.signOut}
          </button>
        </div>
      </aside>
      <main ref={main} tabIndex={-1}>
        <Screen {...route} />
      </main>
      {lockout === 'expired' && (
        <Dialog
          title={text.expired}
          submit={text.signInAgain}
          onSubmit={signIn}
          onClose={() => setLockout(undefined)}
        >
          <p>{text.expiredDetail}</p>
        </Dialog>
      )}
    </div>
  );
}
