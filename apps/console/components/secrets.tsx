import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { Observable, useObserved } from '../observable';
import { text } from '../text';
import { useUnsaved } from '../unsaved';
import { Copyable } from './copyable';

export interface Secret {
  /** Whose it is, such as `client:shop`. */
  readonly owner: string;
  readonly title: string;
  /** What to do with it. */
  readonly note?: string;
  readonly label: string;
  readonly value: string;
  /** What has to be copied with it, as labels and values. */
  readonly companions?: readonly (readonly [string, string])[];
  /** The label of the button that takes it off the page. */
  readonly dismissal?: string;
}

const secrets = new Observable<readonly Secret[]>([]);

/** Shows what the server tells only once, above every screen, until the admin has saved it. It is kept in memory alone. */
export function showSecret(secret: Secret): void {
  secrets.set([secret, ...secrets.value]);
}

/** For secrets that no longer work. */
export function dropSecrets(owner: string): void {
  secrets.set(secrets.value.filter((secret) => secret.owner !== owner));
}

/** The owner's latest secret, while it is shown. */
export function useShownSecret(owner: string): string | undefined {
  return useObserved(secrets).find((secret) => secret.owner === owner)?.value;
}

export function Secrets(): JSX.Element {
  const shown = useObserved(secrets);
  useUnsaved({ losses: () => (secrets.value.length > 0 ? ['secret'] : []) });
  return (
    <div>
      {shown.map((secret) => (
        <SecretPanel
          key={secret.value}
          secret={secret}
          isReplaced={shown.find(({ owner }) => owner === secret.owner) !== secret}
        />
      ))}
    </div>
  );
}

function SecretPanel({ secret, isReplaced }: { secret: Secret; isReplaced: boolean }): JSX.Element {
  const panel = useRef<HTMLElement>(null);
  useEffect(() => {
    panel.current?.focus();
    panel.current?.scrollIntoView({ block: 'center' });
  }, []);
  const dismiss = (): void => {
    panel.current?.closest('main')?.focus({ preventScroll: true });
    secrets.set(secrets.value.filter((other) => other !== secret));
  };
  return (
    <section class="card secret" ref={panel} tabIndex={-1}>
      <h2>{secret.title}</h2>
      {secret.note && <p>{secret.note}</p>}
      <p>{isReplaced ? text.secretReplaced : text.shownOnce}</p>
      {secret.companions?.map(([label, value]) => (
        <Copyable key={label} label={label} value={value} />
      ))}
      <Copyable label={secret.label} value={secret.value} />
      <div class="buttons end">
        <button onClick={dismiss}>{secret.dismissal ?? text.secretSaved}</button>
      </div>
    </section>
  );
}
