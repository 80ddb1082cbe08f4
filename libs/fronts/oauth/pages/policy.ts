import { hash } from 'node:crypto';

// No form-action: browsers apply it to every redirect after a form, those within the client's own app included.
const POLICY =
  "default-src 'none';style-src 'self';img-src 'self' data:;base-uri 'none';frame-ancestors 'none'";

/** The Content Security Policy of a page, which may have one script of its own, and let that fetch from this server. */
export function policyFor(script?: string, fetches = false): string {
  if (script === undefined) return POLICY;
  return `${POLICY};script-src 'sha256-${hash('sha256', script, 'base64')}'${fetches ? ";connect-src 'self'" : ''}`;
}

/** For every answer to a browser. */
export const PAGE_HEADERS = {
  'content-security-policy': policyFor(),
  'x-frame-options': 'DENY',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
  pragma: 'no-cache',
};
