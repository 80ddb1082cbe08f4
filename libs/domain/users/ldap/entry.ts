import type { Entry, SearchOptions } from 'ldapts';
import type { LdapSettings } from '@perennial/platform/config';
import type { Attributes } from '../attributes';
import { isSubject } from '../subject';
import { parseDn } from './dn';

/** Each standard claim, from the first of these that the entry has. */
const CLAIMS = {
  name: ['displayName', 'cn'],
  given_name: ['givenName'],
  family_name: ['sn'],
  email: ['mail'],
  phone_number: ['telephoneNumber', 'mobile'],
};
const STATE = ['userAccountControl', 'accountExpires', 'pwdAccountLockedTime', 'nsAccountLock'];
const PASSWORD_TIMES = ['pwdLastSet', 'pwdChangedTime'];

const AD_DISABLED = 0x2;
/** Active Directory counts in tenths of a microsecond since 1601. */
const AD_TIME = { perMs: 10_000, msBefore1970: 11_644_473_600_000 };
/** An admin's lock. Any other time is that of a lock after wrong guesses, which anybody can bring about. */
const LOCKED_FOR_GOOD = /^000001010000(00)?Z$/;

/** Each attribute is asked for by name, so no password is ever read. */
export function wantedOf({ nameAttribute, groupBase }: LdapSettings): SearchOptions {
  const known = ['entryUUID', 'objectGUID', ...Object.values(CLAIMS).flat(), ...STATE, ...PASSWORD_TIMES];
  return {
    attributes: [...new Set([nameAttribute, ...known, groupBase ? 'uid' : 'memberOf'])],
    explicitBufferAttributes: ['objectGUID', 'objectGuid', 'objectguid'],
  };
}

/** What a directory says of a person. */
export class UserEntry {
  constructor(
    private readonly entry: Entry,
    private readonly settings: LdapSettings,
  ) {}

  get dn(): string {
    return this.entry.dn;
  }

  get name(): string | undefined {
    return this.chief(this.settings.nameAttribute);
  }

  /** What POSIX groups list, whichever attribute is the name here. */
  get uid(): string | undefined {
    return this.chief('uid');
  }

  get subject(): string | undefined {
    const [guid] = this.values('objectGUID');
    if (Buffer.isBuffer(guid) && guid.length === 16) return guidText(guid);
    const uuid = this.first('entryUUID')?.toLowerCase();
    return uuid && isSubject(uuid) ? uuid : undefined;
  }

  get isEnabled(): boolean {
    const expires = Number(this.first('accountExpires') ?? 0);
    return !(
      Number(this.first('userAccountControl') ?? 0) & AD_DISABLED ||
      (expires > 0 && expires / AD_TIME.perMs - AD_TIME.msBefore1970 <= Date.now()) ||
      LOCKED_FOR_GOOD.test(this.first('pwdAccountLockedTime') ?? '') ||
      this.first('nsAccountLock')?.toLowerCase() === 'true'
    );
  }

  /** In Active Directory every user has the attribute, so the service account may not read it. */
  get hidesState(): boolean {
    return this.values('objectGUID').length > 0 && this.first('userAccountControl') === undefined;
  }

  get passwordChangedAt(): string | undefined {
    return this.first(...PASSWORD_TIMES);
  }

  /** Undefined if the directory has given only some of them. */
  get memberOf(): string[] | undefined {
    const isPartial = Object.keys(this.entry).some((type) => /^memberOf;range=/i.test(type));
    return isPartial ? undefined : this.texts('memberOf');
  }

  get claims(): Attributes {
    const claims = Object.entries(CLAIMS).flatMap(([claim, types]) => {
      const value = this.first(...types);
      return value === undefined ? [] : [[claim, value] as const];
    });
    const isVerified = this.settings.trustsEmail && this.first(...CLAIMS.email) !== undefined;
    return { ...Object.fromEntries(claims), ...(isVerified && { email_verified: true }) };
  }

  /** Of several, the one in the DN, or else the least: their order may differ from one answer to the next. */
  private chief(type: string): string | undefined {
    const names = this.texts(type).sort();
    const inDn = (parseDn(this.dn)?.[0] ?? []).map(([, value]) => value.toLowerCase());
    return names.find((name) => inDn.includes(name.toLowerCase())) ?? names[0];
  }

  private first(...types: string[]): string | undefined {
    return types.flatMap((type) => this.texts(type))[0];
  }

  private texts(type: string): string[] {
    return this.values(type).flatMap((value) => (typeof value === 'string' && value ? value : []));
  }

  private values(type: string): (string | Buffer)[] {
    return Object.entries(this.entry).flatMap<string | Buffer>(([each, values]) =>
      each.toLowerCase() === type.toLowerCase() ? values : [],
    );
  }
}

/** As Windows shows it: the first three groups are stored with their lowest byte first. */
function guidText(bytes: Buffer): string {
  const part = (from: number, to: number): Buffer => Buffer.from(bytes.subarray(from, to));
  return [part(0, 4).reverse(), part(4, 6).reverse(), part(6, 8).reverse(), part(8, 10), part(10, 16)]
    .map((each) => each.toString('hex'))
    .join('-');
}
