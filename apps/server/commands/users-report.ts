import type { FieldError, LinksMade, UsersImported } from '@perennial/fronts/admin';

/** A file's text must not steer the terminal. */
const shown = (text: string): string => text.replace(/\p{Cc}/gu, '?');

/** As compilers have it, so that an editor can link to the line. */
function placed(path: string, { line, username, field, message }: FieldError): string {
  return shown(`${path}:${line ? `${line}:` : ''} ${username ? `${username}: ` : ''}${field} ${message}`);
}

export function formatFaults(path: string, errors: readonly FieldError[]): string {
  return ['Nothing was imported.', ...errors.map((error) => placed(path, error))].join('\n');
}

export function formatImported(path: string, result: UsersImported, linksPath?: string): string {
  const { created, updated, unchanged, disabled, passwords_replaced, without_password, links } = result;
  return [
    result.dry_run && 'A dry run: nothing has changed.',
    `Created: ${created}. Updated: ${updated}. Unchanged: ${unchanged}.`,
    disabled > 0 && `Disabled and signed out: ${disabled}.`,
    passwords_replaced > 0 &&
      `Given the file's password in place of their own, and signed out: ${passwords_replaced}.`,
    result.attributes.length > 0 && shown(`Attributes: ${result.attributes.join(', ')}.`),
    result.encoding && `The file was read as ${result.encoding}.`,
    without_password > 0 &&
      `Without a password: ${without_password}.${links ? '' : ' `perennial users links` makes links for them.'}`,
    links && formatLinks(links, linksPath),
    result.warning && `${result.warning}.`,
    ...result.doubts.map((doubt) => `Warning: ${placed(path, doubt)}`),
  ]
    .filter(Boolean)
    .join('\n');
}

export function formatLinks({ made, sent, kept, left_out, warning }: LinksMade, path?: string): string {
  return [
    `Links made: ${made}${made > 0 && path ? `, in ${path}` : ''}.`,
    sent > 0 && `To be mailed by a running server: ${sent}.`,
    kept > 0 && `Users who keep the link that they have: ${kept}. --renew replaces those.`,
    ...left_out.map(({ username, reason }) => `No link for ${username}, who ${reason}.`),
    warning && `${warning}.`,
  ]
    .filter(Boolean)
    .join('\n');
}
