import { stringify } from 'lossless-json';
import { compareLogins, comparisonOf, findMissingRoutes, formatComparison } from '@perennial/fronts/takeover';
import type { LoginReport } from '@perennial/fronts/takeover';
import { TokenRevoker, TokenStore } from '@perennial/domain/tokens';
import { pendingStatements } from '@perennial/migrations';
import { loadEnvironment, OperatorError, Settings } from '@perennial/platform/config';
import type { DatabaseUse } from '../foundation';
import { readRequest } from './compare-options';
import type { CompareOptions, LoginRequest } from './compare-options';
import { print, remark } from './output';
import { TrialServer } from './trial-server';

/** Not even our own tables are upgraded, as `serve` would. */
const AS_IT_IS: DatabaseUse = {
  prepare: (database, clientTable) => {
    if (pendingStatements(database, clientTable).length > 0)
      throw new OperatorError('Comparing logins needs a migrated database. Run `perennial migrate` first.');
  },
};

export async function compare(options: CompareOptions): Promise<void> {
  const environment = loadEnvironment();
  // Not by `readSettings`, where a blank value hides nothing.
  const settings = new Settings({
    ...environment,
    PERENNIAL_REGISTRY_URL: '',
    PERENNIAL_REGISTRY_URL_FILE: '',
    PERENNIAL_PURGE_INTERVAL_SECONDS: '0',
    PERENNIAL_LOG_LEVEL: environment.PERENNIAL_LOG_LEVEL || 'error',
  });
  const request = readRequest(options, environment, settings);
  const server = await TrialServer.create(settings, request ? AS_IT_IS : { readOnly: true });
  try {
    const router = server.router();
    const log = options.accessLog && (await findMissingRoutes(options.accessLog, router));
    const comparison = comparisonOf(request && (await tryLogins(request, server, settings)), log);
    print(options.json ? (stringify(comparison, null, 2) ?? '') : formatComparison(comparison));
    if (!comparison.ok) process.exitCode = 1;
  } finally {
    await server.app.close();
  }
}

async function tryLogins(
  request: LoginRequest,
  server: TrialServer,
  settings: Settings,
): Promise<LoginReport> {
  const { spring, perennial, ...plan } = request;
  remark(
    'Warning: this ends the tokens that it is given. By default Spring gives one token to all logins of a user, client and scope, so whoever else uses this test account with this client is signed out, and so is anybody of its name in another table.',
  );
  const interruption = new AbortController();
  // The tokens have to be ended first.
  for (const signal of ['SIGINT', 'SIGTERM'])
    process.on(signal, () => interruption.abort(new OperatorError('Interrupted.')));
  const urls = { Spring: spring, Perennial: perennial ?? (await server.listen()) };
  return compareLogins({ ...plan, urls }, server.app.get(TokenRevoker), {
    store: server.app.get(TokenStore),
    comparesStored: settings.tokens.store !== 'jwt',
    preparePerennial: () => (perennial ? Promise.resolve() : server.prepare()),
    signal: interruption.signal,
  });
}
