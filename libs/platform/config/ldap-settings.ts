import { withoutLineBreak } from '@perennial/formats/typed-text';
import { isLoopback, isUrl } from '@perennial/formats/url';
import { readDirectTls } from './direct-tls';
import type { DirectTls } from './direct-tls';
import { SettingError } from './operator-error';
import type { SettingReader } from './setting-reader';
import { UrlOptions } from './url-options';

export interface LdapServer {
  readonly host: string;
  readonly port: number;
  readonly encryption: 'from the start' | 'StartTLS' | 'none';
  readonly tls?: DirectTls;
}

export interface LdapSettings {
  readonly server: LdapServer;
  /** Without one, searches are anonymous. */
  readonly serviceAccount?: { readonly dn: string; readonly password: string };
  readonly timeoutMs: number;
  readonly userBase: string;
  readonly userFilter: string;
  readonly nameAttribute: string;
  readonly trustsEmail: boolean;
  /** Without one, a user's groups are those in their `memberOf`. */
  readonly groupBase?: string;
  readonly groupFilter: string;
  readonly groupAuthorities: readonly { readonly authority: string; readonly dn: string }[];
}

const URL_SETTING = 'PERENNIAL_LDAP_URL';
const GROUP_FILTER = '(|(member={dn})(uniqueMember={dn})(memberUid={uid}))';

function refuse(problem: string): never {
  throw new SettingError(URL_SETTING, problem);
}

function needs(setting: string, other: string): never {
  throw new SettingError(setting, `needs ${other} too`);
}

export function readLdapSettings(read: SettingReader): LdapSettings | undefined {
  const url = read.text(URL_SETTING);
  const userBase = read.text('PERENNIAL_LDAP_USER_BASE');
  const userFilter = readFilter(read, 'PERENNIAL_LDAP_USER_FILTER', ['{username}']) ?? '(uid={username})';
  const groupBase = read.text('PERENNIAL_LDAP_GROUP_BASE');
  const groupFilter = readFilter(read, 'PERENNIAL_LDAP_GROUP_FILTER', ['{dn}', '{username}', '{uid}']);
  if (groupFilter && !groupBase) needs('PERENNIAL_LDAP_GROUP_FILTER', 'PERENNIAL_LDAP_GROUP_BASE');
  const rest = {
    serviceAccount: readServiceAccount(read),
    timeoutMs: read.integer('PERENNIAL_LDAP_TIMEOUT_MS', 3000, 100, 60_000),
    userFilter,
    nameAttribute: readNameAttribute(read, userFilter),
    trustsEmail: read.boolean('PERENNIAL_LDAP_EMAIL_VERIFIED') ?? false,
    groupBase,
    groupFilter: groupFilter ?? GROUP_FILTER,
    groupAuthorities: readGroupAuthorities(read),
  };
  if (url === undefined) return userBase ? needs('PERENNIAL_LDAP_USER_BASE', URL_SETTING) : undefined;
  const server = parseLdapUrl(url);
  return { server, userBase: userBase ?? needs(URL_SETTING, 'PERENNIAL_LDAP_USER_BASE'), ...rest };
}

function parseLdapUrl(text: string): LdapServer {
  if (!/^ldaps?:\/\//.test(text)) refuse('must start with ldap:// or ldaps://');
  if (text.includes('@'))
    refuse('takes no user or password. Set PERENNIAL_LDAP_BIND_DN and PERENNIAL_LDAP_BIND_PASSWORD');
  const url = isUrl(text) ? new URL(text) : undefined;
  if (!url?.hostname || url.hash) refuse('must be the URL of one server, such as ldaps://ldap.example.com');
  if (url.pathname.length > 1) refuse('takes no path. Put the base DN in PERENNIAL_LDAP_USER_BASE');
  const [host, isSecure] = [url.hostname.replace(/^\[|\]$/g, ''), url.protocol === 'ldaps:'];
  const options = new UrlOptions(url.search, refuse);
  const mode = options.text('sslMode')?.toUpperCase();
  if (mode === 'DISABLED' && isSecure) refuse('starts with ldaps, but has sslMode=DISABLED');
  // Passwords cross a network only in TLS, unless the operator says otherwise.
  const isPlain = mode === 'DISABLED' || (!isSecure && isLoopback(host) && !url.search);
  const tls = readDirectTls(options, !isPlain, refuse);
  const [unknown] = options.unread();
  if (unknown !== undefined) refuse(`has the option ${unknown}, which means nothing here`);
  const encryption = isSecure ? 'from the start' : tls ? 'StartTLS' : 'none';
  return { host, port: Number(url.port || (isSecure ? 636 : 389)), encryption, tls };
}

function readServiceAccount(read: SettingReader): LdapSettings['serviceAccount'] {
  const dn = read.text('PERENNIAL_LDAP_BIND_DN');
  const password = withoutLineBreak(read.secret('PERENNIAL_LDAP_BIND_PASSWORD') ?? '');
  if (dn === undefined)
    return password ? needs('PERENNIAL_LDAP_BIND_PASSWORD', 'PERENNIAL_LDAP_BIND_DN') : undefined;
  // Without a password the bind would succeed, as an anonymous one (RFC 4513 5.1.2).
  return password.trim() ? { dn, password } : needs('PERENNIAL_LDAP_BIND_DN', 'PERENNIAL_LDAP_BIND_PASSWORD');
}

function readFilter(read: SettingReader, name: string, placeholders: string[]): string | undefined {
  const hasOne = (text: string): boolean => placeholders.some((each) => text.includes(each));
  const filter = read.checked(name, hasOne, `an LDAP filter with ${placeholders.join(' or ')} in it`);
  return filter === undefined || filter.startsWith('(') ? filter : `(${filter})`;
}

function readNameAttribute(read: SettingReader, filter: string): string {
  const setting = 'PERENNIAL_LDAP_NAME_ATTRIBUTE';
  const isName = (text: string): boolean => /^[a-z][\w-]*$/i.test(text) && !/password|pwd/i.test(text);
  const tested = [...filter.matchAll(/\(([\w-]+)=\{username\}\)/g)].flatMap(([, name]) => name ?? []);
  return (
    read.checked(setting, isName, 'the attribute that holds the user name, such as uid') ??
    tested.find((name) => /^(uid|sAMAccountName)$/i.test(name)) ??
    tested[0] ??
    needs('PERENNIAL_LDAP_USER_FILTER', setting)
  );
}

function readGroupAuthorities(read: SettingReader): LdapSettings['groupAuthorities'] {
  const setting = 'PERENNIAL_LDAP_GROUP_AUTHORITIES';
  // A DN has commas of its own.
  const items = (read.text(setting) ?? '').split(/(?<!\\);|[\r\n]/).filter((item) => item.trim());
  return items.map((item) => {
    const [, authority, dn] = /^\s*([^\s=,]+)\s*=\s*([\w.-]+\s*=.*\S)\s*$/.exec(item) ?? [];
    if (authority && dn) return { authority, dn };
    throw new SettingError(
      setting,
      'must be pairs such as PERENNIAL_ADMIN=cn=admins,ou=groups,dc=example,dc=com, with ; between them',
    );
  });
}
