import type { JSX } from 'preact';
import { useClientName } from '../client-names';
import { ClientLink } from '../components/links';
import { link } from '../route';
import { CONSOLE_ID } from '../session';
import { text } from '../text';
import { changesOf, recorded } from './audit-changes';
import type { Entry } from './audit-changes';

const words = text.audit;
const COUNTS = ['access_tokens', 'refresh_tokens', 'codes', 'sessions'];

/** By client id. Once a client is deleted, only the audit knows what it was called. */
const formerNames = new Map<string, string>();

/** The entries are the newest first. */
export function learnFormerNames(entries: readonly Entry[]): void {
  for (const entry of entries) {
    const name = recorded(entry, 'client_name');
    if (name && entry.client_id !== null && !formerNames.has(entry.client_id))
      formerNames.set(entry.client_id, name);
  }
}

/** The action's own, unless one says more exactly what has happened. */
function templateFor(entry: Entry): string {
  const { action, user_name, client_id } = entry;
  const { special } = words;
  const changes = changesOf(entry);
  if (action === 'tokens.revoke' && COUNTS.every((name) => changes[name]?.from === 0))
    return user_name === null ? special.nothingOfClient : special.nothingOfUser;
  if (action === 'tokens.revoke' && client_id !== null)
    return user_name === null ? special.clientTokens : special.appTokens;
  if (/^(token|refresh_token|code)\.delete$/.test(action) && user_name === null) return special.ownToken;
  if (action === 'user.update' && changes.username) return special.underNewName;
  if (action === 'user.update' && changes.enabled)
    return changes.enabled.to ? special.enabled : special.disabled;
  if (action === 'user.update' && changes.password) return special.newPassword;
  const known: Partial<Record<string, readonly string[]>> = words.actions;
  return known[action]?.[1] ?? special.unknown;
}

export function Sentence({ entry }: { entry: Entry }): JSX.Element {
  const { action, target, user_name, client_id } = entry;
  const parts: Record<string, JSX.Element> = {
    '{actor}': <Actor {...entry} />,
    '{user}': <Person name={user_name} context={recorded(entry, 'login_context')} />,
    // No link, as it may be somebody else's by now.
    '{oldName}': <b>{String(changesOf(entry).username?.from)}</b>,
    '{newName}': <Person name={recorded(entry, 'username') ?? null} />,
    '{client}': <Client id={client_id} name={recorded(entry, 'client_name')} />,
    '{target}': <code>{target}</code>,
    '{action}': <code>{action}</code>,
  };
  return (
    <p class="sentence">
      {templateFor(entry)
        .split(/(\{\w+\})/)
        .map((part) => parts[part] ?? part)}
    </p>
  );
}

function Actor({ actor, actor_user_name }: Entry): JSX.Element {
  const ownNames: Partial<Record<string, string>> = words.actors;
  if (actor_user_name === null)
    return Object.hasOwn(ownNames, actor) ? <>{ownNames[actor]}</> : <Client id={actor} />;
  if (actor === CONSOLE_ID) return <Person name={actor_user_name} />;
  const [before, after] = words.through;
  return (
    <>
      <Person name={actor_user_name} />
      {before}
      <Client id={actor} />
      {after}
    </>
  );
}

function Person({ name, context }: { name: string | null; context?: string }): JSX.Element {
  return name === null ? <>–</> : <a href={link('user', { name, login_context: context })}>{name}</a>;
}

function Client({ id, name }: { id: string | null; name?: string }): JSX.Element {
  const { hasPage } = useClientName(id);
  const formerName = hasPage || id === null ? undefined : (formerNames.get(id) ?? name);
  return formerName ? <b title={id ?? undefined}>{formerName}</b> : <ClientLink id={id} />;
}
