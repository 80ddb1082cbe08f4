import { Injectable } from '@nestjs/common';
import { stringify } from 'lossless-json';
import { Accounts, isGone, otherIdsOf, PERHAPS_NAMESAKE } from '@perennial/domain/access';
import { goesByParameters, isRecord, UserAttributes } from '@perennial/domain/users';
import type { Account } from '@perennial/domain/users';
import { asJackson, ownPrincipalOf, UnwritableFieldError } from '@perennial/formats/spring';
import type { PlainValue, PrincipalClass } from '@perennial/formats/spring';
import { OperatorError } from '@perennial/platform/config';
import { DatabaseError } from '@perennial/platform/database';
import { isSprings } from './holder-sample';
import type { SampledToken } from './holder-sample';

/** What a refresh would make of a token. The lists hold names, and no user's values. */
export interface Outcome {
  readonly token: SampledToken;
  readonly fate: 'refreshed' | 'not found' | 'disabled' | 'in doubt' | 'failed';
  readonly gained: readonly string[];
  readonly lost: readonly string[];
  readonly otherIds: readonly string[];
  readonly otherFields: readonly string[];
  /** A parameter of the login tells this user from their namesakes. */
  readonly goesByParameters?: boolean;
}

const NO_CHANGE = { gained: [], lost: [], otherIds: [], otherFields: [] };

/** Asks the user source as a refresh would, and holds the answer against what Spring stored. It changes nothing. */
@Injectable()
export class Rehearsal {
  constructor(
    private readonly accounts: Accounts,
    private readonly attributes: UserAttributes,
  ) {}

  async refresh(token: SampledToken, principalClass?: PrincipalClass): Promise<Outcome> {
    // An extension's message may hold anything, and one user's error says nothing of the others.
    const account = await this.accounts
      .ofHolder(token.holder, { mayGainSub: true })
      .catch((error: unknown) => {
        if (error instanceof OperatorError || error instanceof DatabaseError) throw error;
      });
    if (!account) return { token, fate: 'failed', ...NO_CHANGE };
    if (isGone(account))
      return { token, fate: account === PERHAPS_NAMESAKE ? 'in doubt' : 'not found', ...NO_CHANGE };
    if (!account.enabled) return { token, fate: 'disabled', ...NO_CHANGE };
    if (!isSprings(token)) return { token, fate: 'refreshed', ...NO_CHANGE };
    const { user } = token.holder;
    const today = account.source.knowsAuthorities ? account.authorities : user.authorities;
    return {
      token,
      fate: 'refreshed',
      gained: today.filter((name) => !user.authorities.includes(name)),
      lost: user.authorities.filter((name) => !today.includes(name)),
      otherIds: otherIdsOf(user, token.extraFields, account),
      otherFields: [
        ...this.otherExtraFields(token, account),
        ...otherPrincipalFields(token, account, principalClass),
      ],
      goesByParameters: goesByParameters(account.context),
    };
  }

  private otherExtraFields({ extraFields }: SampledToken, account: Account): string[] {
    const today = this.attributes.tokenFields(account.attributes);
    return Object.keys(today).flatMap((name) =>
      name in extraFields ? differences(extraFields[name], today[name], name) : [],
    );
  }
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
