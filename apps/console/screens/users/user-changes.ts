import { tidy } from '@perennial/formats/typed-text';
import { ApiError } from '../../api';
import type { Schemas } from '../../api';
import { textOf } from '../../edits';
import type { FieldValues, Submitted } from '../../edits';
import { refresh } from '../../hooks';
import type { JsonObject } from '../../json-field';
import { text } from '../../text';
import { attributeChangesIn, rowValuesOf } from './attribute-changes';

// Between a user and the values of their form.

export type User = Schemas['UserView'];
/** A user, or what a new one starts with. */
export type Draft = Pick<User, 'attributes' | 'authorities' | 'enabled' | 'password_change_required'>;

export const ADMIN_AUTHORITY = 'PERENNIAL_ADMIN';

/** Read as the claims of OpenID Connect are, so that the page says what apps are told. */
export function profileOf({ attributes }: Pick<Draft, 'attributes'>): {
  name: string;
  email: string;
  email_verified: boolean;
} {
  const textAt = (name: string): string => {
    const value = attributes[name] as string | number | object | null | undefined;
    return value === undefined || typeof value === 'object' ? '' : String(value);
  };
  const email = textAt('email');
  return {
    name: textAt('name'),
    email,
    email_verified: email !== '' && /^(true|1)$/i.test(textAt('email_verified')),
  };
}

/** The authorities are left out, since the changes of two admins to them are merged. */
export function valuesOf(user: Draft, form: Submitted): FieldValues {
  const { enabled, password_change_required } = user;
  return { ...profileOf(user), enabled, password_change_required, ...rowValuesOf(user.attributes, form) };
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
  return { ...name, ...emailChangesIn(form, current) };
}

/** "Verified" is about one address, and never passes to another. */
function emailChangesIn(form: Submitted, current: Draft): JsonObject {
  const email = tidy(textOf(form, 'email'));
  if (form.isEdited('email')) {
    if (email === '') return { email: null, email_verified: null };
    if (!/^\S+@\S+$/.test(email)) throw ApiError.field('email', text.people.notAnEmail);
    return { email, email_verified: form.has('new_email_verified') || form.has('email_verified') };
  }
  if (!form.isEdited('email_verified')) return {};
  const theirs = profileOf(current).email;
  if (form.has('email_verified') && tidy(theirs) !== email) {
    refresh();
    throw ApiError.field('email_verified', text.people.emailChanged(theirs || text.nothing));
  }
  return { email_verified: form.has('email_verified') };
}
