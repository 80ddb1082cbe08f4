import type { ComponentChildren, JSX } from 'preact';
import { tidy } from '@perennial/formats/typed-text';
import { Check, Field } from '../../components/fields';
import { useValue } from '../../components/form';
import { Notice } from '../../components/notice';
import { useSendsMail } from '../../me';
import { text } from '../../text';
import { boxesOf, isSameAddress } from './email-changes';
import { profileOf } from './user-changes';
import type { Draft } from './user-changes';

const words = text.people;

/** `children` come first. */
export function ProfileFields({
  user,
  children,
}: {
  user: Draft;
  children?: ComponentChildren;
}): JSX.Element {
  const { name, email, isVerified } = profileOf(user);
  const typed = tidy(useValue('email', email));
  const hasMoved = email !== '' && !isSameAddress(typed, email);
  return (
    <fieldset class="card">
      <legend>{words.profile}</legend>
      <div class="grid">
        {children}
        <Field name="name" label={words.fullName} value={name} />
        <Field name="email" label={words.email} value={email} />
        {(typed !== '' || hasMoved) && (
          <div class="wide stack">
            {typed !== '' && <EmailBoxes user={user} typed={typed} />}
            {typed !== '' && hasMoved && isVerified && <Notice tone="info">{words.verifiedWasOld}</Notice>}
            {hasMoved && user.link_expires_at && <Notice tone="info">{text.links.voidedBySaving}</Notice>}
          </div>
        )}
      </div>
    </fieldset>
  );
}

function EmailBoxes({ user, typed }: { user: Draft; typed: string }): JSX.Element {
  const { email, isVerified, isDoubted } = profileOf(user);
  const isStored = isSameAddress(typed, email);
  const { verified, doubted } = boxesOf(typed);
  const isTicked = useValue<boolean>(verified, isStored && isVerified);
  const sendsMail = useSendsMail();
  return (
    <>
      <Check
        name={verified}
        label={words.emailVerified}
        hint={words.emailVerifiedHint}
        checked={isStored && isVerified}
      />
      {!isTicked && (sendsMail || isDoubted) && (
        <Check name={doubted} label={words.emailDoubted} checked={isStored && isDoubted} />
      )}
    </>
  );
}
