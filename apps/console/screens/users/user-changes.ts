import type { Schemas } from '../../api';
import { textOf } from '../../edits';
import type { FieldValues, Submitted } from '../../edits';
import type { JsonObject } from '../../json-field';
import { attributeChangesIn, rowValuesOf } from './attribute-changes';
import { emailChangesIn } from './email-changes';

// Between a user and the values of their form.

export type User = Schemas['UserView'];
/** A user, or what a new one starts with. */
export type Draft = Pick<
  User,
  'attributes' | 'authorities' | 'enabled' | 'password_change_required' | 'link_expires_at'
>;

/** Read as the claims of OpenID Connect are, so that the page says what apps are told. */
export function profileOf({ attributes }: Pick<Draft, 'attributes'>): {
  name: string;
  email: string;
  isVerified: boolean;
  /** Marked as not verified, which is more than being unmarked. */
  isDoubted: boolean;
} {
  const textAt = (name: string): string => {
    const value = attributes[name] as string | number | object | null | undefined;
    return value === undefined || typeof value === 'object' ? '' : String(value);
  };
  const email = textAt('email');
  const verdict = email === '' ? '' : textAt('email_verified');
  const isVerified = /^(true|1)$/i.test(verdict);
  return { name: textAt('name'), email, isVerified, isDoubted: verdict !== '' && !isVerified };
}

/** The authorities are left out, since the changes of two admins to them are merged. */
export function valuesOf(user: Draft, form: Submitted): FieldValues {
  const { enabled, password_change_required } = user;
  const { name, email } = profileOf(user);
  return { name, email, enabled, password_change_required, ...rowValuesOf(user.attributes, form) };
}

/** Only what was edited, laid over the user as they are now. */
export function changesIn(form: Submitted, current: Draft): Schemas['UserChange'] {
  const change: Schemas['UserChange'] = {};
  for (const name of ['enabled', 'password_change_required'] as const)
    if (form.isEdited(name)) change[name] = form.has(name);
  if (form.isEdited('authorities'))
    change.authorities = [...form.tickedOver('authorities', current.authorities)];
  const attributes = { ...attributeChangesIn(form, current.attributes), ...profileChangesIn(form, current) };
  return Object.keys(attributes).length > 0 ? { ...change, attributes } : change;
}

function profileChangesIn(form: Submitted, current: Draft): JsonObject {
  const name = form.isEdited('name') && { name: textOf(form, 'name').trim() || null };
  const changes = Object.entries({ ...name, ...emailChangesIn(form, profileOf(current).email) });
  // For a new user, null would be stored.
  return Object.fromEntries(
    changes.filter(([key, value]) => value !== null || Object.hasOwn(current.attributes, key)),
  );
}
