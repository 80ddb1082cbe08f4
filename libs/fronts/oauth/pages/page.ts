import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Session } from '@perennial/domain/sessions';
import type { Description } from '../core/description';
import type { Advice } from '../core/errors';
import type { Parameters } from '../core/request/parameters';

/** A signed-in user's request for a page. */
export interface Visit {
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  readonly session: Session;
}

/** A page with a form. */
export type FormPage = Page & Required<Pick<Page, 'submit'>>;

export const hasForm = (page: Page): page is FormPage => page.submit !== undefined;

/** What an answer hands out, in the page's own terms. */
export type Handout = Readonly<Partial<Record<string, string>>>;

/** A request for a page that has ended on the error page. Addresses are under the issuer. */
export interface Failure {
  readonly advice: Advice;
  /** Missing if it was no form. */
  readonly form?: Parameters;
  /** The page as the user opened it, as far as that is known. */
  readonly page: string;
  /** What they were on their way to. */
  readonly target?: string;
}

export interface Page {
  /** For one that is part of a protocol, to which apps send the browser. */
  readonly description?: Description;
  /** Showing it issues something, so a HEAD from a link checker must not. */
  readonly refusesHead?: boolean;
  /** Its forms only end things, so a repeated one is carried out again. Any other gets its first answer. */
  readonly actsOnRepeats?: boolean;
  show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply>;
  /** Missing if it has no form. */
  submit?(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply>;
  /** For a page that calls `noteHandout`. If that is of no use any more, gives where a repeated form leads instead. */
  insteadOf?(handout: Handout, session: Session): Promise<string | undefined>;
  /** Where the user begins again, if anywhere. Without this, at `failure.page`. */
  restartAt?(failure: Failure): string | undefined;
}

/** Gives further variables for the template of another feature's page. */
export type PageAddition<Context> = (context: Context) => object | Promise<object>;

/** A request for the login page. */
export interface LoginVisit {
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  /** What the login is for, as `LoginDetour` carries it. */
  readonly next?: string;
}

export async function additionsOf<Context>(
  additions: Iterable<PageAddition<Context>>,
  context: Context,
): Promise<object> {
  const all = await Promise.all([...additions].map(async (add) => add(context)));
  return Object.assign({}, ...all) as object;
}
