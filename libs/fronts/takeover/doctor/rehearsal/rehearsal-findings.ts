import { Injectable } from '@nestjs/common';
import { Users } from '@perennial/domain/users';
import { ownAuthorityClassesOf } from '@perennial/formats/spring';
import type { PrincipalClass } from '@perennial/formats/spring';
import { Settings } from '@perennial/platform/config';
import type { Finding, RehearsalSummary } from '../report';
import { isSprings } from './holder-sample';
import type { HolderSample } from './holder-sample';
import { Rehearsal } from './rehearsal';
import type { Outcome } from './rehearsal';

interface Symptom {
  readonly code: string;
  /** What a token with it would do. */
  readonly effect: string;
  readonly cure: string;
  /** The names that are involved. Undefined if this token does not show it. */
  detailsOf(outcome: Outcome): readonly string[] | undefined;
  /** Whether so many of so many cannot be everyday changes. Left out, no number is a reason to wait. */
  isSystematic?(shown: readonly Outcome[], ofClient: readonly Outcome[], all: readonly Outcome[]): boolean;
}

const MAX_NAMED = 8;
const BY_LOGIN =
  'If Spring picks the user table by client or by a parameter, use :client_id or :param.NAME in the user queries.';

const unlessEmpty = (names: readonly string[]): readonly string[] | undefined =>
  names.length > 0 ? names : undefined;
const isMost = ({ length }: readonly Outcome[], among: readonly Outcome[]): boolean =>
  length > 1 && length * 2 >= among.length;
const isCompared = ({ fate, token }: Outcome): boolean => fate === 'refreshed' && isSprings(token);
const nameOf = ({ token }: Outcome): string => token.holder.user.name;
const gainOf = (outcome: Outcome): string => JSON.stringify([nameOf(outcome), outcome.gained.toSorted()]);
const clientOf = ({ token }: Outcome): string => token.holder.request.clientId;

/**
 * Of a client whose users are in another table, only the namesakes are found, so a single token can show it. But not if
 * its user gains the same in a client whose other users do not: they have been promoted.
 */
function gainsBySystem(
  shown: readonly Outcome[],
  ofClient: readonly Outcome[],
  all: readonly Outcome[],
): boolean {
  // Nothing is left of who they were.
  if (
    shown.some(({ lost, token }) => lost.length > 0 && lost.length === token.holder.user.authorities.length)
  )
    return true;
  const compared = ofClient.filter(isCompared);
  const calmClients = new Set(
    all.filter((each) => isCompared(each) && each.gained.length === 0).map(clientOf),
  );
  const promoted = all
    .filter((each) => each.gained.length > 0 && calmClients.has(clientOf(each)))
    .map(gainOf);
  return new Set(shown.map(nameOf)).size > 1
    ? isMost(shown, compared)
    : shown.length === compared.length && !shown.some((each) => promoted.includes(gainOf(each)));
}

const SYMPTOMS: readonly Symptom[] = [
  {
    code: 'tokens_would_change_hands',
    effect: "would be refreshed with another user's id",
    cure: `${BY_LOGIN} If a name has passed to somebody else, end its tokens.`,
    detailsOf: ({ otherIds }) => unlessEmpty(otherIds),
    isSystematic: () => true,
  },
  {
    code: 'tokens_would_gain_authorities',
    effect: 'would gain authorities at a refresh',
    cure: `Unless they were promoted since, make PERENNIAL_USER_AUTHORITIES_QUERY leave out what Spring does. ${BY_LOGIN}`,
    detailsOf: ({ gained }) => unlessEmpty(gained),
    isSystematic: gainsBySystem,
  },
  {
    code: 'users_not_found',
    effect: 'are of users who are not in the user source, and so cannot refresh or sign in',
    cure: `Set PERENNIAL_USER_QUERY and PERENNIAL_USER_AUTHORITIES_QUERY to read your user tables. ${BY_LOGIN}`,
    detailsOf: ({ fate }) => (fate === 'not found' ? [] : undefined),
    isSystematic: isMost,
  },
  {
    code: 'tokens_in_doubt',
    effect:
      'lack a parameter that the user source reads and would gain authorities or another id, so their refresh is refused',
    cure: 'Check what the queries find when that parameter is NULL. Otherwise these users sign in again.',
    detailsOf: ({ fate }) => (fate === 'in doubt' ? [] : undefined),
    isSystematic: isMost,
  },
  {
    code: 'user_source_failed',
    effect: 'made the user source throw, so their refresh would give 500',
    cure: 'Have findUser give undefined for a user whom it does not know.',
    detailsOf: ({ fate }) => (fate === 'failed' ? [] : undefined),
    isSystematic: () => true,
  },
  {
    code: 'users_disabled',
    effect: 'are of users who count as disabled',
    cure: 'Unless they were disabled since, check the third column of PERENNIAL_USER_QUERY.',
    detailsOf: ({ fate }) => (fate === 'disabled' ? [] : undefined),
    isSystematic: isMost,
  },
  {
    code: 'tokens_would_lose_authorities',
    effect: 'would lose authorities at a refresh',
    cure: 'Unless they were taken away since, make PERENNIAL_USER_AUTHORITIES_QUERY give them, also those that your Java code adds.',
    detailsOf: ({ lost }) => unlessEmpty(lost),
    isSystematic: isMost,
  },
  {
    code: 'fields_would_differ',
    effect: 'have fields that a new login would fill otherwise',
    cure: 'Unless they have changed since, give each a column of PERENNIAL_USER_ATTRIBUTES_QUERY.',
    detailsOf: ({ otherFields }) => unlessEmpty(otherFields),
  },
];

function listed(names: readonly string[], most = MAX_NAMED): string {
  const distinct = [...new Set(names)];
  return (
    distinct.slice(0, most).join(', ') + (distinct.length > most ? ` and ${distinct.length - most} more` : '')
  );
}

/** Rehearses a refresh of each sampled token, and says what would go otherwise than on Spring. */
@Injectable()
export class RehearsalFindings {
  constructor(
    private readonly rehearsal: Rehearsal,
    private readonly users: Users,
    private readonly settings: Settings,
  ) {}

  async find(
    sample: HolderSample,
    springsUserClients: readonly string[],
    principalClass?: PrincipalClass,
  ): Promise<{ outcomes: Outcome[]; summary: RehearsalSummary; findings: Finding[] }> {
    const outcomes: Outcome[] = [];
    for (const token of sample.tokens) outcomes.push(await this.rehearsal.refresh(token, principalClass));
    const findings = [...new Set(outcomes.map(clientOf))].flatMap((clientId) =>
      SYMPTOMS.flatMap((symptom) => findingOf(symptom, clientId, outcomes) ?? []),
    );
    const isAlike = (outcome: Outcome): boolean => !SYMPTOMS.some((symptom) => symptom.detailsOf(outcome));
    return {
      outcomes,
      summary: { tokens: outcomes.length, alike: outcomes.filter(isAlike).length },
      findings: [...findings, ...this.notes(outcomes, springsUserClients, principalClass)],
    };
  }

  private notes(
    outcomes: readonly Outcome[],
    springsUserClients: readonly string[],
    principalClass?: PrincipalClass,
  ): Finding[] {
    const notes: Finding[] = [];
    const sampled = new Set(outcomes.map(clientOf));
    // Clients that Spring has only in its code are not known here.
    const unseen =
      springsUserClients.length === 0 && outcomes.length === 0
        ? [undefined]
        : springsUserClients.filter((id) => !sampled.has(id));
    for (const client_id of this.settings.tokens.store === 'jwt' ? unseen : [])
      notes.push({
        severity: 'warning',
        code: 'nothing_to_rehearse',
        client_id,
        message:
          "Spring's JWTs are stored nowhere, so no refresh was rehearsed. One could give a namesake's id and roles.",
        cure: 'Put JWTs of some users of each client into a file, and run `perennial doctor --tokens FILE`.',
      });
    const classes = outcomes.flatMap(({ token }) => ownAuthorityClassesOf(token.holder.user));
    const unwritten = classes.filter((name) => name !== principalClass?.authorityClassName);
    if (unwritten.length > 0)
      notes.push({
        severity: 'note',
        code: 'own_authority_class',
        message: `Stored tokens have authorities of the class ${listed(unwritten)}. A refresh keeps them, but a new token gets Spring's SimpleGrantedAuthority.`,
        cure: 'If they hold a limit such as an expiry, apply it in PERENNIAL_USER_AUTHORITIES_QUERY. If a service casts them, see docs/users.md.',
      });
    if (!this.users.everySource('knowsAuthorities'))
      notes.push({
        severity: 'warning',
        code: 'no_authorities_query',
        message: 'New logins will have no authorities.',
        cure: 'Set PERENNIAL_USER_AUTHORITIES_QUERY.',
      });
    return notes;
  }
}

function findingOf(symptom: Symptom, clientId: string, all: readonly Outcome[]): Finding | undefined {
  const ofClient = all.filter((outcome) => clientOf(outcome) === clientId);
  const everywhere = all.filter((outcome) => symptom.detailsOf(outcome));
  const shown = everywhere.filter((outcome) => clientOf(outcome) === clientId);
  if (shown.length === 0) return undefined;
  const details = listed(shown.flatMap((outcome) => symptom.detailsOf(outcome) ?? []));
  const names = listed(shown.map(nameOf), 3);
  // Where each client has few users, only all together show it.
  const isSystematic =
    symptom.isSystematic?.(shown, ofClient, all) || symptom.isSystematic?.(everywhere, all, all);
  return {
    severity: 'warning',
    code: symptom.code,
    client_id: clientId,
    message: `${shown.length} of ${ofClient.length} sampled tokens ${symptom.effect}${details && `: ${details}`}. Their users: ${names}.`,
    cure: symptom.cure,
    ...(isSystematic && { holds_up: true }),
  };
}
