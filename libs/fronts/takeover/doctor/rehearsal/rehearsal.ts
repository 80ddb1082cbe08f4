import { Injectable } from '@nestjs/common';
import { stringify } from 'lossless-json';
import { Accounts, isGone } from '@perennial/domain/access';
import {
  differingIds,
  ParametersTooLongError,
  UserAttributes,
  usedParametersOf,
} from '@perennial/domain/users';
import type { Account, Attributes } from '@perennial/domain/users';
import { asJackson, ownPrincipalOf, UnwritableFieldError } from '@perennial/formats/spring';
import type { PlainValue, PrincipalClass } from '@perennial/formats/spring';
import { isSprings } from './holder-sample';
import type { SampledToken } from './holder-sample';

/** What a refresh would make of a token. The lists hold names, and no user's values. */
export interface Outcome {
  readonly token: SampledToken;
  readonly fate: 'refreshed' | 'not found' | 'disabled';
  readonly gained: readonly string[];
  readonly lost: readonly string[];
  readonly otherIds: readonly string[];
  readonly otherFields: readonly string[];
  /** A parameter of the login tells this user from their namesakes. */
  readonly goesByParameters?: boolean;
}

const NO_CHANGE = { gained: [], lost: [], otherIds: [], otherFields: [] };
const MAX_DEPTH = 3;

const isRecord = (value: PlainValue | undefined): value is Attributes =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Asks the user source as a refresh would, and holds the answer against what Spring stored. It changes nothing. */
@Injectable()
export class Rehearsal {
  constructor(
    private readonly accounts: Accounts,
    private readonly attributes: UserAttributes,
  ) {}

  async refresh(token: SampledToken, principalClass?: PrincipalClass): Promise<Outcome> {
    const account = await this.accounts
      .ofHolder(token.holder, { mayGainSub: true })
      .catch((error: unknown) => {
        if (!(error instanceof ParametersTooLongError)) throw error;
      });
    if (!account || isGone(account)) return { token, fate: 'not found', ...NO_CHANGE };
    if (!account.enabled) return { token, fate: 'disabled', ...NO_CHANGE };
    if (!isSprings(token)) return { token, fate: 'refreshed', ...NO_CHANGE };
    const { user } = token.holder;
    const today = account.source.knowsAuthorities ? account.authorities : user.authorities;
    return {
      token,
      fate: 'refreshed',
      gained: today.filter((name) => !user.authorities.includes(name)),
      lost: user.authorities.filter((name) => !today.includes(name)),
      otherIds: otherIds(token, account),
      otherFields: [
        ...this.otherExtraFields(token, account),
        ...otherPrincipalFields(token, account, principalClass),
      ],
      goesByParameters: usedParametersOf(account.context) !== undefined,
    };
  }

  private otherExtraFields({ extraFields }: SampledToken, account: Account): string[] {
    const today = this.attributes.tokenFields(account.attributes);
    return Object.keys(today).flatMap((name) =>
      name in extraFields ? differences(extraFields[name], today[name], name) : [],
    );
  }
}

function otherIds({ holder: { user }, extraFields }: SampledToken, { attributes }: Account): string[] {
  const principal = ownPrincipalOf(user);
  // An enhancer's `sub` is most often the name.
  const places = [{ ...extraFields, sub: null }, principal ? asJackson(principal) : null].filter(isRecord);
  const stored = places.flatMap((place) => [place, ...partsAbout(user.name, place)]);
  const today = [attributes, ...partsAbout(user.name, attributes)];
  return [...new Set(stored.flatMap((one) => today.flatMap((other) => differingIds(one, other))))];
}

/** The nested objects that hold the user's name. The `id` of any other is not the user's. */
function partsAbout(name: string, fields: Attributes, depth = 1): Attributes[] {
  const parts = depth > MAX_DEPTH ? [] : Object.values(fields).filter(isRecord);
  return parts.flatMap((part) => [
    ...(Object.values(part).includes(name) ? [part] : []),
    ...partsAbout(name, part, depth + 1),
  ]);
}

function otherPrincipalFields(
  { holder: { user } }: SampledToken,
  account: Account,
  principalClass?: PrincipalClass,
): string[] {
  const principal = ownPrincipalOf(user);
  if (!principal || principal.javaClass.name !== principalClass?.javaClass.name) return [];
  try {
    // As for a new login, where nothing is left from Spring. The authorities are judged apart.
    const fresh = principalClass.create({ ...account, name: user.name, authorities: user.authorities });
    return differences(asJackson(principal), asJackson(fresh), 'principal').filter(
      (path) => !/authorit/i.test(path),
    );
  } catch (error) {
    if (error instanceof UnwritableFieldError) return [`principal (${error.message})`];
    throw error;
  }
}

function differences(stored: PlainValue | undefined, today: PlainValue | undefined, path: string): string[] {
  if (isRecord(stored) && isRecord(today))
    return Object.keys(stored).flatMap((name) => differences(stored[name], today[name], `${path}.${name}`));
  const textOf = (value: PlainValue = null): string | undefined =>
    Array.isArray(value) ? value.map(textOf).sort().join() : value === null ? '' : stringify(value);
  return textOf(stored) === textOf(today) ? [] : [path];
}
