import { hasInvisible } from '@perennial/formats/typed-text';
import { isUrl } from '@perennial/formats/url';

export const MAX_SCOPES = 100;
export const MAX_SCOPE_LENGTH = 256;

const DOT_SEGMENT = /(^|\/)(\.|%2e){1,2}(\/|;|$)/i;
const SCRIPT_SCHEME = /^(javascript|vbscript|data|blob|file|about):/i;

/** Why a browser must never be sent to this URI, registered or not. */
export function redirectUriProblem(uri: string): string | undefined {
  if (/[\s\p{Cc}\\]/u.test(uri)) return 'must not contain spaces, backslashes or control characters';
  if (!isUrl(uri) || /^https?:(?!\/\/[^/])/i.test(uri)) return 'must be an absolute URI';
  // RFC 6749 3.1.2.
  if (uri.includes('#')) return 'must not have a fragment';
  if (DOT_SEGMENT.test(uri.split('?')[0] ?? '')) return 'must not have . or .. segments';
  if (SCRIPT_SCHEME.test(uri)) return 'must not use a scheme that runs or reads local content';
  return undefined;
}

export function isLoopbackUrl(uri: string): boolean {
  return /^http:\/\/(127\.0\.0\.1|\[::1\]|localhost)(:\d{1,5})?([/?]|$)/.test(uri);
}

/** Why an item of a list would never match. */
export function listItemProblem(item: string): string | undefined {
  if (hasInvisible(item)) return 'holds an invisible character';
  return item === '' || item.trim() !== item || /\p{Cc}/u.test(item)
    ? 'is empty, padded with spaces or holds a control character'
    : undefined;
}
