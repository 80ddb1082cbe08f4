import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { useMyName, usePowers } from '../me';
import { switchLanguage, switchTheme } from '../preferences';
import { link } from '../route';
import { OPEN_TO } from '../sections';
import type { Section } from '../sections';
import { signOut } from '../session';
import { text } from '../text';
import { leaveConsole } from '../unsaved';
import { ReturnLink } from './links';

/** On a phone, the admin's own settings fold behind their name. */
export function Sidebar({ section, screen }: { section: Section; screen: string }): JSX.Element {
  const name = useMyName();
  const has = usePowers();
  const offered = Object.entries(text.sections).filter(([each]) => has(...OPEN_TO[each as Section]));
  const [isUnfolded, setUnfolded] = useState(false);
  useEffect(() => setUnfolded(false), [screen]);
  return (
    <aside>
      <a class="brand" href={link('overview')}>
        <img src="../assets/logo" alt="" />
        Perennial
      </a>
      <button class="quiet phone-only me" aria-expanded={isUnfolded} onClick={() => setUnfolded(!isUnfolded)}>
        <span>{name ?? text.myAccount}</span>
      </button>
      <nav aria-label={text.title}>
        {offered.map(([each, label]) =>
          each === section && each !== screen ? (
            <ReturnLink key={each} screen={each} aria-current="page">
              {label}
            </ReturnLink>
          ) : (
            <a key={each} href={link(each)} aria-current={each === section ? 'page' : undefined}>
              {label}
            </a>
          ),
        )}
      </nav>
      <div class={`settings ${isUnfolded ? '' : 'folded'}`}>
        {name !== undefined && (
          <p>
            <small>{text.signedInAs}</small> <b class="any-length">{name}</b>
          </p>
        )}
        <a class="button quiet" href="../account">
          {text.myAccount}
        </a>
        <button class="quiet" onClick={() => void leaveConsole(switchLanguage, { comesBack: true })}>
          {text.otherLanguage}
        </button>
        <button class="quiet" onClick={switchTheme}>
          {text.theme}
        </button>
        <button class="quiet" onClick={() => void leaveConsole(signOut, { comesBack: false })}>
          {text.signOut}
        </button>
      </div>
    </aside>
  );
}
