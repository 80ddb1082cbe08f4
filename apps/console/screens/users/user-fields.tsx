import type { JSX } from 'preact';
import { useId, useState } from 'preact/hooks';
import { tidy } from '@perennial/formats/typed-text';
import { Check, Field } from '../../components/fields';
import { useField, useValue } from '../../components/form';
import { Notice } from '../../components/notice';
import type { Edits } from '../../edits';
import { text } from '../../text';
import { AttributeRows } from './attribute-rows';
import { AuthorityPicker } from './authority-picker';
import { ADMIN_AUTHORITY, profileOf } from './user-changes';
import type { Draft } from './user-changes';

const words = text.people;
/** 32 characters, without those that look alike. */
const PASSWORD_ALPHABET = 'abcdefghijkmnpqrstuvwxyz23456789';

/** What a new user and an existing one have in common. */
export function UserFields({ user, edits }: { user: Draft; edits: Edits }): JSX.Element {
  return (
    <>
      <ProfileFields user={user} />
      <AuthorityPicker held={user.authorities} />
      <AttributeRows attributes={user.attributes} edits={edits} />
    </>
  );
}

function ProfileFields({ user }: { user: Draft }): JSX.Element {
  const { name, email, email_verified } = profileOf(user);
  const typedEmail = tidy(useValue('email', email));
  const isAnother = typedEmail !== tidy(email);
  // Another address has a box of its own, which starts empty.
  const box = isAnother ? 'new_email_verified' : 'email_verified';
  return (
    <fieldset class="card">
      <legend>{words.profile}</legend>
      <div class="grid">
        <Field name="name" label={words.fullName} value={name} />
        <Field name="email" label={words.email} value={email} />
        {typedEmail !== '' && (
          <div class="wide">
            <Check
              key={box}
              name={box}
              label={words.emailVerified}
              hint={words.emailVerifiedHint}
              checked={email_verified && !isAnother}
            />
            {isAnother && email_verified && <Notice tone="info">{words.verifiedWasOld}</Notice>}
          </div>
        )}
      </div>
    </fieldset>
  );
}

export function StatusFields({ user, isNew }: { user: Draft; isNew?: boolean }): JSX.Element {
  return (
    <>
      <Check
        name="enabled"
        label={text.enabled}
        hint={isNew ? undefined : words.disablingHint}
        checked={user.enabled}
      />
      <MustChangePassword user={user} />
    </>
  );
}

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
