import { Injectable } from '@nestjs/common';
import { allowsScope } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import type { AuthenticatedUser } from '@perennial/domain/issued';
import { isVerified, UserAttributes } from '@perennial/domain/users';
import type { Account, Attributes } from '@perennial/domain/users';
import { CLAIMS_BY_SCOPE } from '@perennial/formats/jwt';
import type { PlainValue, SignInNote } from '@perennial/formats/spring';
import type { Fields } from '../token/token-json';

const SCOPE_BY_CLAIM = new Map(
  Object.entries(CLAIMS_BY_SCOPE).flatMap(([scope, claims]) => claims.map((claim) => [claim, scope])),
);

export function scopeOfClaim(name: string): string | undefined {
  return SCOPE_BY_CLAIM.get(name);
}

export function claimsOfScope(scope: readonly string[]): string[] {
  return [...SCOPE_BY_CLAIM].flatMap(([claim, itsScope]) => (scope.includes(itsScope) ? claim : []));
}

/** Those that were asked for by name, while their scope is the token's, or was allowed for their sake and is still the client's. */
export function stillGranted(
  named: readonly string[] = [],
  { client, scope, signIn }: { client?: Client; scope: readonly string[]; signIn?: SignInNote },
): string[] {
  const besides = (signIn?.claimScopes ?? []).filter((name) => client && allowsScope(client, name));
  return claimsOfScope([...scope, ...besides]).filter((claim) => named.includes(claim));
}

const ADDRESS_PARTS = ['formatted', 'street_address', 'locality', 'region', 'postal_code', 'country'];
/** Seconds since 1970 stay below this for three thousand years, and milliseconds have been above it since 1973. */
const MILLISECONDS_FROM = 1e11;

/** What a client may know of a user, in the types that Core 5.1 demands whatever the columns have. */
@Injectable()
export class Claims {
  constructor(private readonly attributes: UserAttributes) {}

  async of(user: AuthenticatedUser, account: Account | undefined, names: readonly string[]): Promise<Fields> {
    if (names.length === 0) return {};
    const attributes = account?.attributes ?? {};
    const special: Fields = {
      preferred_username: textIn(attributes.preferred_username) ?? user.name,
      email_verified: verdictOn(attributes, 'email'),
      phone_number_verified: verdictOn(attributes, 'phone_number'),
      address: addressIn(attributes.address),
      updated_at: await this.secondsIn(attributes.updated_at),
      groups: (account?.source.knowsAuthorities ? account : user).authorities,
    };
    return Object.fromEntries(
      names.map((name) => [name, name in special ? special[name] : textIn(attributes[name])]),
    );
  }

  private async secondsIn(value: PlainValue | undefined): Promise<number | undefined> {
    if (typeof value === 'number') return Math.floor(value < MILLISECONDS_FROM ? value : value / 1000);
    if (typeof value !== 'string') return undefined;
    const time = value.includes('T') ? Date.parse(value) : (await this.attributes.clock()).read(value);
    return time === null || Number.isNaN(time) ? undefined : Math.floor(time / 1000);
  }
}

/** Core 5.3.2: a claim without a value is left out. */
function textIn(value: PlainValue | undefined): string | undefined {
  return value === undefined || value === '' || typeof value === 'object' ? undefined : String(value);
}

function verdictOn(attributes: Attributes, name: string): boolean | undefined {
  return textIn(attributes[name]) === undefined ? undefined : isVerified(attributes, name);
}

function addressIn(value: PlainValue | undefined): PlainValue | undefined {
  const given = (typeof value === 'object' ? (value ?? {}) : { formatted: value }) as Partial<Attributes>;
  const parts = ADDRESS_PARTS.flatMap((name) => {
    const text = textIn(given[name]);
    return text === undefined ? [] : [[name, text] as const];
  });
  return parts.length > 0 ? Object.fromEntries(parts) : undefined;
}
