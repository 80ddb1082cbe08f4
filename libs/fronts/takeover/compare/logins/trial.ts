import { randomUUID } from 'node:crypto';
import type { TokenStore } from '@perennial/domain/tokens';
import { parseJws, unverifiedClaims } from '@perennial/formats/jwt';
import { OperatorError } from '@perennial/platform/config';
import type { Step } from '../report';
import { describesToken, isSuccess, summaryOf, tokensIn } from './answer';
import type { Answer, Fields, Tokens } from './answer';
import type { Caller } from './caller';
import type { Observation } from './observation';
import type { Form, Plan, Server } from './plan';
import { describeLogin, describeUser } from './stored-login';

export interface Surroundings {
  readonly store: TokenStore;
  /** False where Spring stores nothing. */
  readonly comparesStored: boolean;
  /** Called while the store has a token of Spring's, from which Perennial can learn the application's classes. */
  readonly preparePerennial: () => Promise<void>;
  /** Ends every token that the caller has been given so far. */
  readonly endTokens: () => Promise<void>;
  readonly signal: AbortSignal;
}

const SERVERS = ['Spring', 'Perennial'] as const;
const OTHER = { Spring: 'Perennial', Perennial: 'Spring' } as const;

/**
 * Takes both servers through the steps. They share a store, and either would hand out the other's live token, so only
 * one login is alive at a time.
 */
export class Trial {
  readonly observations: Observation[] = [];
  readonly remarks = new Set<string>();
  private readonly singleUse: Form[];
  private prepared?: Promise<void>;
  private springChecks = false;

  constructor(
    private readonly plan: Plan,
    private readonly caller: Caller,
    private readonly around: Surroundings,
  ) {
    this.singleUse = [...plan.singleUse];
  }

  async run(): Promise<void> {
    const rounds = this.singleUse.length / SERVERS.length || Infinity;
    // First, as it also ends a token that the user had before, which the next login would be given.
    if (rounds >= 3) await this.onEach((server) => this.signInAndOut(server));
    else
      this.remarks.add(
        "With fewer than six --once, no server signs out its own token, and Spring's token may be from an earlier login.",
      );
    await this.onEach((server) => this.useToken(server));
    if (rounds >= 2) await this.onEach((server) => this.guess(server));
    else this.remarks.add('With fewer than four --once, no wrong password is tried.');
    if (this.plan.singleUse.length + Object.keys(this.plan.parameters).length > 0)
      await this.onEach((server) => this.signInBare(server));
  }

  private async onEach(work: (server: Server) => Promise<void>): Promise<void> {
    for (const server of SERVERS) {
      // Not during a request, whose answer may be a token that has to be ended.
      this.around.signal.throwIfAborted();
      await work(server);
      await this.around.endTokens();
    }
  }

  private async signInAndOut(server: Server): Promise<void> {
    const tokens = tokensIn(await this.signIn(server));
    if (!tokens) return;
    if (server === 'Spring')
      this.springChecks = describesToken(await this.caller.check(server, tokens.access));
    await this.signOut(server, server, tokens);
  }

  private async useToken(issuer: Server): Promise<void> {
    const tokens = this.recordGrant('login', issuer, issuer, await this.signIn(issuer));
    if (!tokens) return;
    this.recordJwts(issuer, tokens);
    await this.recordStored('stored login', issuer, issuer, tokens);
    for (const server of [issuer, OTHER[issuer]]) await this.present(server, issuer, tokens.access);
    const renewed = await this.refresh(issuer, issuer, tokens);
    const foreign = await this.refresh(OTHER[issuer], issuer, renewed ?? tokens);
    if (foreign) await this.signOut(issuer, OTHER[issuer], foreign);
    else await this.signOut(OTHER[issuer], issuer, renewed ?? tokens);
  }

  private async guess(server: Server): Promise<void> {
    const answer = await this.caller.login(
      server,
      `wrong-${randomUUID().slice(0, 8)}`,
      this.nextParameters(),
    );
    this.recordGrant('wrong password', server, server, answer);
  }

  /** A captcha that only Spring asks for would go unnoticed otherwise. */
  private async signInBare(server: Server): Promise<void> {
    const answer = await this.caller.login(server, this.plan.password, {});
    this.record('login without the extra parameters', server, server, answer, !!tokensIn(answer), {});
  }

  private async signIn(server: Server): Promise<Answer> {
    const answer = await this.caller.login(server, this.plan.password, this.nextParameters());
    if (server === 'Spring' && !tokensIn(answer))
      throw new OperatorError(
        `Spring gave no token for the test login: ${summaryOf(answer)}. Check the credentials, the URL, --client-auth, and any parameters that it demands.`,
      );
    await (this.prepared ??= this.around.preparePerennial());
    return answer;
  }

  private nextParameters(): Form {
    return { ...this.plan.parameters, ...this.singleUse.shift() };
  }

  private async present(server: Server, issuer: Server, token: string): Promise<void> {
    const checked = await this.caller.check(server, token);
    if (server === 'Spring' && issuer === 'Spring') this.springChecks = describesToken(checked);
    this.record('check', server, issuer, checked, describesToken(checked));
    if (server === issuer) {
      const answer = await this.caller.check(server, token, { anonymous: true });
      this.record('check without credentials', server, issuer, answer, describesToken(answer), {});
    }
    const { user } = this.plan.routes;
    if (user === undefined) return;
    const answer = await this.caller.withToken(server, 'GET', user, token);
    this.record('user route', server, issuer, answer, isSuccess(answer));
  }

  private async refresh(server: Server, issuer: Server, { refresh }: Tokens): Promise<Tokens | undefined> {
    if (refresh === undefined) {
      this.remarks.add(`${issuer} gives this client no refresh token, so refreshes are not compared.`);
      return undefined;
    }
    const tokens = this.recordGrant('refresh', server, issuer, await this.caller.refresh(server, refresh));
    if (tokens) await this.recordStored('stored refresh', server, issuer, tokens);
    return tokens && { access: tokens.access, refresh: tokens.refresh ?? refresh };
  }

  private async signOut(server: Server, issuer: Server, { access, refresh }: Tokens): Promise<void> {
    const answer = await this.caller.signOut(server, access);
    if (!answer) {
      this.remarks.add(
        'Not compared: sign-out. If you have written one for Spring, name it with --sign-out.',
      );
      return;
    }
    const stillWorks = {
      ...(this.springChecks && { access: describesToken(await this.caller.check(server, access)) }),
      ...(refresh && { refresh: tokensIn(await this.caller.refresh(server, refresh)) !== undefined }),
    };
    this.record('sign-out', server, issuer, answer, isSuccess(answer), {
      ...answer,
      still_works: stillWorks,
    });
  }

  private recordJwts(server: Server, { access, refresh }: Tokens): void {
    const values = [['access JWT', access] as const, ['refresh JWT', refresh] as const];
    for (const [step, value] of values) {
      if (value === undefined) continue;
      const header = parseJws(value)?.header;
      const facts = header
        ? { format: 'JWT', header, claims: unverifiedClaims(value) }
        : { format: 'opaque' };
      this.observations.push({ step, server, issuer: server, facts: facts as Fields });
    }
  }

  private async recordStored(step: Step, server: Server, issuer: Server, { access }: Tokens): Promise<void> {
    const { store, comparesStored } = this.around;
    const stored = await store.findAccessToken(access);
    if (!stored) this.observations.push({ step, server, issuer, refusal: 'not found', facts: {} });
    else if (comparesStored) {
      const facts = step === 'stored login' ? await describeLogin(stored, store) : describeUser(stored);
      this.observations.push({ step, server, issuer, facts });
    }
  }

  private recordGrant(step: Step, server: Server, issuer: Server, answer: Answer): Tokens | undefined {
    const tokens = tokensIn(answer);
    this.record(step, server, issuer, answer, tokens !== undefined);
    return tokens;
  }

  private record(
    step: Step,
    server: Server,
    issuer: Server,
    answer: Answer,
    isDone: boolean,
    facts: Fields = { ...answer },
  ): void {
    this.observations.push({ step, server, issuer, refusal: isDone ? undefined : summaryOf(answer), facts });
  }
}
