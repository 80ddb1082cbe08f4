import { createSecureContext } from 'node:tls';
import type { ConnectionOptions } from 'node:tls';
import { namedTlsMode } from './database-tls';
import type { TlsMode } from './database-tls';
import type { UrlOptions } from './url-options';

/** For a port that speaks TLS from its first byte, as those of Redis and of a registry do. */
export type DirectTls = Pick<
  ConnectionOptions,
  'ca' | 'cert' | 'key' | 'rejectUnauthorized' | 'checkServerIdentity'
>;
type Refuse = (problem: string) => never;

/** Lettuce's words for them. */
const PEER_MODES: Partial<Record<string, TlsMode>> = {
  NONE: 'REQUIRED',
  CA: 'VERIFY_CA',
  FULL: 'VERIFY_IDENTITY',
};

/** Undefined for plain text. `isSecure` is what the URL's scheme says. */
export function readDirectTls(options: UrlOptions, isSecure: boolean, refuse: Refuse): DirectTls | undefined {
  const mode = readMode(options, isSecure, refuse);
  if (mode === 'DISABLED') return undefined;
  const files = { ca: options.file('ssl-ca'), cert: options.file('ssl-cert'), key: options.file('ssl-key') };
  if (!files.cert !== !files.key) refuse('needs both ssl-cert and ssl-key, or neither');
  try {
    createSecureContext(files);
  } catch {
    refuse('must name a PEM certificate in ssl-cert, and its unencrypted key in ssl-key');
  }
  return {
    ...files,
    rejectUnauthorized: mode !== 'REQUIRED',
    ...(mode === 'VERIFY_CA' && { checkServerIdentity: () => undefined }),
  };
}

function readMode(options: UrlOptions, isSecure: boolean, refuse: Refuse): TlsMode | 'DISABLED' {
  const [named, peer] = [options.secret('sslMode'), isSecure ? options.secret('verifyPeer') : undefined];
  if (named === undefined) {
    if (peer === undefined) return isSecure ? 'VERIFY_IDENTITY' : 'DISABLED';
    return PEER_MODES[peer.trim().toUpperCase()] ?? refuse('must have verifyPeer as NONE, CA or FULL');
  }
  const mode = namedTlsMode(named);
  // Such a port speaks either TLS or plain text, so there is nothing to prefer.
  if (mode === undefined || mode === 'PREFERRED')
    refuse('must have sslMode as DISABLED, REQUIRED, VERIFY_CA or VERIFY_IDENTITY');
  if (mode === 'DISABLED' && isSecure) refuse('starts with rediss, but has sslMode=DISABLED');
  return mode;
}
