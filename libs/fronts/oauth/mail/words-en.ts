import type { Letter } from '@perennial/domain/users';

interface Facts {
  readonly brand: string;
  readonly username: string;
  readonly time: string;
  readonly expires?: string;
}

/** A mail has its link between `opening` and `closing`. */
export type Words = Record<
  Letter['topic'],
  (facts: Facts) => Record<'subject' | 'opening' | 'closing', string>
>;

const WORRY = 'If you did not expect this, tell your administrator at once.';

const notice =
  (subject: string, what: string): Words['password-changed'] =>
  ({ brand, username, time }) => ({
    subject: `${brand}: ${subject}`,
    opening: `${what} for your account ${username} at ${brand} on ${time}. You can see where you are signed in here:`,
    closing: WORRY,
  });

export const en: Words = {
  invitation: ({ brand, username, expires }) => ({
    subject: `Your account at ${brand}`,
    opening: `An account has been made for you at ${brand}. Your user name is ${username}. Choose your password here:`,
    closing: `The link works once, until ${expires}.`,
  }),
  reset: ({ brand, username, expires }) => ({
    subject: `${brand}: choose a new password`,
    opening: `An administrator has made a link by which you can choose a new password for ${username} at ${brand}:`,
    closing: `It works once, until ${expires}. Your present password works until you use it.`,
  }),
  forgot: ({ brand, username, expires }) => ({
    subject: `${brand}: choose a new password`,
    opening: `Somebody has asked for a new password for your account ${username} at ${brand}. If that was you, choose it here:`,
    closing: `The link works once, until ${expires}, and replaces any earlier one. If you did not ask for it, you need do nothing: your password stays as it is.`,
  }),
  'provider-linked': notice(
    'another account can now sign you in',
    'An account at another provider was linked',
  ),
  'password-changed': notice('your password has been changed', 'A new password was set'),
  'email-changed': notice(
    'your email address has been changed',
    'This email address was replaced or removed',
  ),
  'second-factor-added': notice(
    'two-step sign-in has been set up',
    'Two-step sign-in was set up on a new phone',
  ),
  'second-factor-removed': notice('two-step sign-in is off', 'Two-step sign-in was turned off'),
  'passkey-added': notice('a passkey has been added', 'A passkey was added'),
  'passkey-removed': notice('a passkey has been removed', 'A passkey was removed'),
  'app-removed': notice('your authenticator app has been removed', 'The authenticator app was removed'),
  'recovery-codes-renewed': notice('you have new recovery codes', 'New recovery codes were made'),
};
