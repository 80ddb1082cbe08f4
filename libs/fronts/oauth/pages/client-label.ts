import { displayNameOf } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { isDocumentUrl } from '@perennial/domain/registrations';
import type { Messages } from './messages';

/** What a user is told of an app. */
export interface ClientLabel {
  readonly name: string;
  /** It has chosen that name itself. */
  readonly isUnverified: boolean;
  /** Of an unverified one: where it is described, or else where its answers go. */
  readonly host?: string;
}

/** In ASCII, so that no look-alike letter passes. An app's own scheme has no host that means anything. */
export function hostOf(uri: string): string {
  const { host, protocol } = new URL(uri);
  return protocol === 'http:' || protocol === 'https:' ? host : protocol;
}

export function describeClient(client: Client, redirectUri?: string): ClientLabel {
  const name = displayNameOf(client);
  if (!client.settings.self_registered) return { name, isUnverified: false };
  // Before a redirect URI is chosen, its first would say nothing: it may have registered somebody else's.
  const uri = isDocumentUrl(client.id) ? client.id : redirectUri;
  return { name, isUnverified: true, host: uri && hostOf(uri) };
}

/** The mark is part of the name, so that an operator's own template shows it too. */
export function clientNameIn(text: Messages, { name, isUnverified, host }: ClientLabel): string {
  return isUnverified ? text.unverifiedName(name, host) : name;
}
