import type { JSX } from 'preact';
import { useId, useState } from 'preact/hooks';
import { ADMIN_AUTHORITY } from '@perennial/formats/admin-power';
import { Check } from '../../components/fields';
import { useField, useValue } from '../../components/form';
import { Notice } from '../../components/notice';
import { text } from '../../text';
import type { Draft } from './user-changes';

const words = text.people;
/** 32 characters, without those that look alike. */
const PASSWORD_ALPHABET = 'abcdefghijkmnpqrstuvwxyz23456789';

export function MustChangePassword({ user }: { user: Draft }): JSX.Element {
  return (
    <Check
      name="password_change_required"
      label={words.mustChangePassword}
      hint={words.mustChangeHint}
      checked={user.password_change_required}
    />
  );
}

/** For an admin's own form. */
export function LockoutWarning({ user }: { user: Draft }): JSX.Element | null {
  const isEnabled = useValue('enabled', user.enabled);
  const isAdmin = useValue('authorities', user.authorities).includes(ADMIN_AUTHORITY);
  return isEnabled && isAdmin ? null : <Notice tone="warning">{words.locksYouOut}</Notice>;
}

/** An admin has to pass it on, so it can be shown. */
export function PasswordField({ label }: { label: string }): JSX.Element {
  const id = useId();
  const { value, change, error } = useField<string>('password', '', true);
  const [isShown, setShown] = useState(false);
  const generate = (): void => {
    const letters = [...crypto.getRandomValues(new Uint8Array(20))].map(
      (byte) => PASSWORD_ALPHABET[byte % 32],
    );
    change(letters.join('').replace(/.{5}(?=.)/g, '$&-'));
    setShown(true);
  };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <div class="with-buttons">
        <input
          id={id}
          name="password"
          type={isShown ? 'text' : 'password'}
          required
          value={value}
          autocomplete="new-password"
          autocapitalize="none"
          spellcheck={false}
          aria-invalid={error !== undefined}
          aria-describedby={`${id}-note`}
          onInput={({ currentTarget }) => change(currentTarget.value)}
        />
        <button type="button" onClick={() => setShown(!isShown)}>
          {isShown ? words.hide : words.show}
        </button>
        <button type="button" onClick={generate}>
          {words.generate}
        </button>
      </div>
      <small id={`${id}-note`} class={error ? 'error' : ''}>
        {error ? text.labelled(label, error) : words.passwordHint}
      </small>
    </div>
  );
}
