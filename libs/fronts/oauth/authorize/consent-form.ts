import { isInForce } from '@perennial/domain/approvals';
import type { Approval } from '@perennial/domain/approvals';
import { OPENID_SCOPE } from '@perennial/domain/clients';
import { isBlank } from '../core/request/parameters';
import type { Parameters } from '../core/request/parameters';

export interface Consent {
  /** What to store, by scope. */
  readonly answers: ReadonlyMap<string, boolean>;
  readonly approved: readonly string[];
}

interface ScopeInWords {
  readonly name: string;
  readonly description?: string;
}

/** A line of the consent page. */
export interface Choice extends ScopeInWords {
  /** The user has allowed it before. */
  readonly approved: boolean;
  /** It cannot be unticked, as the app could not tell who has signed in. */
  readonly isFixed: boolean;
  /** A refused one is not ticked. A new one was not asked for when the user last answered. */
  readonly mark?: 'new' | 'refused';
}

export function choicesFor(scopes: readonly ScopeInWords[], earlier: readonly Approval[]): Choice[] {
  return scopes.map(({ name, description }) => {
    const isFixed = name === OPENID_SCOPE;
    const answers = earlier.filter(({ scope }) => scope === name);
    const approved = answers.some((answer) => answer.approved);
    const isNew = answers.length === 0 && earlier.length > 0;
    const isRefused = answers.length > 0 && !approved && !isFixed;
    return { name, description, approved, isFixed, mark: isNew ? 'new' : isRefused ? 'refused' : undefined };
  });
}

/** Our Allow button, on a page where nothing was ticked. Taking that for a no would surprise the user. */
export function allowsNothing(
  form: Parameters,
  scope: readonly string[],
  earlier: readonly Approval[],
): boolean {
  const choices = choicesFor(
    scope.map((name) => ({ name })),
    earlier,
  );
  return (
    isBlank(form, 'authorize') &&
    choices.every(({ mark }) => mark === 'refused') &&
    readConsent(form, scope, earlier).approved.length === 0
  );
}

function isDenial(form: Parameters): boolean {
  return form.get('decision') === 'deny' || form.get('user_oauth_approval')?.toLowerCase() !== 'true';
}

/** Reads Spring's fields, `user_oauth_approval` and `scope.NAME`, and our two shortcut buttons. */
export function readConsent(
  form: Parameters,
  scope: readonly string[],
  earlier: readonly Approval[],
): Consent {
  if (isDenial(form)) {
    // Saying no to this request does not take back what the user allowed before.
    const open = scope.filter(
      (name) => !earlier.some((approval) => approval.scope === name && isInForce(approval)),
    );
    return { answers: new Map(open.map((name) => [name, false])), approved: [] };
  }
  const isTicked = (name: string): boolean =>
    form.get('decision') === 'allow_all' || /^(true$|approve)/i.test(form.get(`scope.${name}`) ?? '');
  // A browser does not send its disabled box. Only a form that says no in so many words, as Spring's does, leaves `openid` out.
  const isImplied = (name: string): boolean =>
    name === OPENID_SCOPE && !form.has(`scope.${name}`) && (form.has('fixed_scope') || scope.some(isTicked));
  const approved = scope.filter((name) => isTicked(name) || isImplied(name));
  return { answers: new Map(scope.map((name) => [name, approved.includes(name)])), approved };
}
