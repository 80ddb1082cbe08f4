import { isLoopback, isUrl } from '@perennial/formats/url';
import { readDirectTls } from './direct-tls';
import type { DirectTls } from './direct-tls';
import { SettingError } from './operator-error';
import type { SettingReader } from './setting-reader';
import { UrlOptions } from './url-options';

export const MAIL_LANGUAGES = ['en', 'zh'] as const;
export type MailLanguage = (typeof MAIL_LANGUAGES)[number];

export interface SmtpServer {
  readonly host: string;
  readonly port: number;
  readonly login?: { readonly user: string; readonly pass: string };
  readonly encryption: 'from the start' | 'STARTTLS' | 'STARTTLS if offered' | 'none';
  readonly tls?: DirectTls;
}

export interface MailSettings {
  readonly server: SmtpServer;
  readonly from: { readonly name?: string; readonly address: string };
  /** For a user of whom none is known. */
  readonly language: MailLanguage;
}

const INVALID = 'is not a valid URL; check its host, and percent-encode any of / ? # % in the password';
const SENDER = /^(?:"?([^<>"\p{Cc}]*?)"? *<([^\s<>@,]+@[^\s<>@,]+)>|([^\s<>@,]+@[^\s<>@,]+))$/u;

function refuse(problem: string): never {
  throw new SettingError('PERENNIAL_SMTP_URL', problem);
}

export function readMailSettings(read: SettingReader): MailSettings | undefined {
  const url = read.text('PERENNIAL_SMTP_URL');
  const from = read.checked(
    'PERENNIAL_MAIL_FROM',
    (text) => SENDER.test(text),
    'one address, such as login@example.com or Example <login@example.com>',
  );
  const language = read.choice('PERENNIAL_MAIL_LANGUAGE', MAIL_LANGUAGES) ?? 'en';
  if (url === undefined) return undefined;
  const server = parseSmtpUrl(url);
  const [, name, inBrackets, bare = ''] = SENDER.exec(from ?? '') ?? refuse('needs PERENNIAL_MAIL_FROM too');
  return { server, from: { name: name || undefined, address: inBrackets ?? bare }, language };
}

function parseSmtpUrl(text: string): SmtpServer {
  if (!/^smtps?:\/\//.test(text)) refuse('must start with smtp:// or smtps://');
  if (!isUrl(text)) refuse(INVALID);
  const url = new URL(text);
  // The rest may be the end of a password, which must not be quoted.
  if (!url.hostname || url.hash || url.pathname.length > 1 || url.search.includes('@')) refuse(INVALID);
  const [host, isSecure] = [url.hostname.replace(/^\[|\]$/g, ''), url.protocol === 'smtps:'];
  const options = new UrlOptions(url.search, refuse);
  const mode = options.text('sslMode')?.toUpperCase();
  if (mode === 'DISABLED' && isSecure) refuse('starts with smtps, but has sslMode=DISABLED');
  const tls = readDirectTls(options, mode !== 'DISABLED', refuse);
  const [unknown] = options.unread();
  if (unknown !== undefined) refuse(`has the option ${unknown}, which means nothing here`);
  // Links and the password cross a network only in TLS, unless the operator says otherwise.
  const upgrade = mode === undefined && isLoopback(host) ? 'STARTTLS if offered' : 'STARTTLS';
  return {
    host,
    port: Number(url.port || (isSecure ? 465 : 587)),
    login: url.username ? { user: unescape(url.username), pass: unescape(url.password) } : undefined,
    encryption: isSecure ? 'from the start' : tls ? upgrade : 'none',
    tls,
  };
}

function unescape(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return refuse('has a % that starts no escape; write it as %25');
  }
}
