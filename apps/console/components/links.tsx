import type { ComponentChildren, JSX } from 'preact';
import { useClientName } from '../client-names';
import { usePowers } from '../me';
import { clearNotice } from '../notices';
import { lastLink, link, returnTo } from '../route';
import type { Route } from '../route';
import { OPEN_TO } from '../sections';
import type { Section } from '../sections';
import { text } from '../text';

const GENERATED_ID = /^[0-9a-f]{32}$/;

/** A client by its name, with the id as its tooltip. `showsId` adds an id that somebody chose in small print. */
export function ClientLink({ id, showsId }: { id: string | null; showsId?: boolean }): JSX.Element {
  const { name, hasPage } = useClientName(id);
  const has = usePowers();
  if (id === null) return <span class="muted">–</span>;
  return (
    <>
      {hasPage && has('clients') ? (
        <a class="any-length" href={link('client', { id })} title={id}>
          {name}
        </a>
      ) : (
        <span class="any-length" title={id}>
          {name}
        </span>
      )}
      {showsId && name !== id && !GENERATED_ID.test(id) && <small>{id}</small>}
    </>
  );
}

export function UserLink({ name, label = name }: { name: string; label?: string }): JSX.Element {
  return (
    <a class="any-length" href={link('user', { name })}>
      {label}
    </a>
  );
}

/** To a section with a filter, if the admin is offered that. */
export function SectionLink({
  to,
  query,
  children,
}: {
  to: Section;
  query: Route['query'];
  children?: string;
}): JSX.Element | null {
  return usePowers()(...OPEN_TO[to]) ? <a href={link(to, query)}>{children ?? text.sections[to]}</a> : null;
}

/** Leads back to a list as the admin left it. */
export function ReturnLink({
  screen,
  ...rest
}: JSX.HTMLAttributes<HTMLAnchorElement> & { screen: string }): JSX.Element {
  const follow = (event: MouseEvent): void => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    clearNotice();
    returnTo(screen);
  };
  return <a {...rest} href={lastLink(screen)} onClick={follow} />;
}

/** Stands above the heading of a detail page. */
export function BackLink({ screen, children }: { screen: string; children: ComponentChildren }): JSX.Element {
  return (
    <ReturnLink class="back" screen={screen}>
      {children}
    </ReturnLink>
  );
}
