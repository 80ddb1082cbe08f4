import type { TokenRevoker } from '@perennial/domain/tokens';
import { OperatorError } from '@perennial/platform/config';
import type { LoginReport } from '../report';
import { Caller } from './caller';
import { judge } from './differences';
import { GivenTokens } from './given-tokens';
import type { Plan } from './plan';
import { Secrets } from './secrets';
import { Trial } from './trial';
import type { Surroundings } from './trial';

const OUT_OF_REACH =
  "Spring's test tokens are in no store that Perennial reads, so Spring may accept them until they expire.";

/** Runs the trial, and ends the tokens that it was given, however it goes. */
export async function compareLogins(
  plan: Plan,
  revoker: TokenRevoker,
  surroundings: Omit<Surroundings, 'endTokens'>,
): Promise<LoginReport> {
  const given = new GivenTokens(plan.clientId, surroundings.store, revoker);
  const caller = new Caller(plan, given);
  const endTokens = (): Promise<void> =>
    given.end((server, token) =>
      server === 'Spring'
        ? caller.signOut(server, token)
        : caller.withToken(server, 'POST', '/oauth/sign_out', token),
    );
  const secrets = (): Secrets =>
    new Secrets(
      [plan.password, plan.clientSecret, caller.basicCredentials, ...given.values],
      [plan.parameters, ...plan.singleUse].flatMap((form) => Object.values(form)),
    );

  const trial = new Trial(plan, caller, { ...surroundings, endTokens });
  try {
    await trial.run();
  } catch (error) {
    const outcome = await endTokens().then(
      () => (given.values.size > 0 ? '\nThe tokens that it had received have been revoked.' : ''),
      () => '\nTokens of the test user may be left, as ending them failed too.',
    );
    if (error instanceof OperatorError) throw new OperatorError(secrets().inText(error.message) + outcome);
    throw error;
  }
  const report = judge(trial.observations, plan.routes, secrets());
  const isOutOfReach =
    !surroundings.comparesStored || report.differences.some(({ field }) => field === 'store');
  return {
    ...report,
    remarks: [...report.remarks, ...trial.remarks, ...(isOutOfReach ? [OUT_OF_REACH] : [])],
  };
}
