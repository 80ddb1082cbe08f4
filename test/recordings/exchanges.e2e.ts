import type { TestServer } from '../support/server';
import {
  recorded,
  recordedClient,
  recordedUser,
  resetRows,
  startOnSpringDatabase,
} from '../support/spring-database';
import { DIFFERENCES } from './differences';
import { differencesFor, isAboutResources, replay, SCENARIOS, titleOf } from './replay';

let server: TestServer;

beforeAll(async () => {
  server = await startOnSpringDatabase();
});

describe('the tokens that Spring stored', () => {
  beforeAll(() => resetRows(server.database));

  it.each(recorded.accessTokens)(
    'check_token answers as recorded for $label',
    async ({ accessToken, checkToken }: any) => {
      const { status, body } = await server.post(
        '/oauth/check_token',
        recordedClient(recorded.checkTokenCalledAs),
        { token: accessToken },
      );
      const sorted = (fields) => ({
        ...fields,
        authorities: fields.authorities?.toSorted(),
        aud: fields.aud?.toSorted(),
      });
      expect({ status, body: sorted(body) }).toEqual({
        status: checkToken.status,
        body: sorted(checkToken.body),
      });
    },
  );

  const refreshable = recorded.refreshTokens.filter(
    ({ expired, username, clientId }) =>
      !expired && recordedUser(username)?.enabled && clientId !== 'retired',
  );

  it.each(refreshable)(
    'the refresh token of $username at $clientId refreshes',
    async ({ refreshToken, clientId, username, scope }: any) => {
      const { status, body } = await server.refresh(recordedClient(clientId), refreshToken);
      expect({ status, scope: body.scope, refresh_token: body.refresh_token }).toEqual({
        status: 200,
        scope: scope.join(' '),
        refresh_token: refreshToken,
      });
      expect((await server.check(body.access_token)).body).toMatchObject({
        user_name: username,
        client_id: clientId,
      });
    },
  );
});

describe('the recorded exchanges', () => {
  const scenarios = SCENARIOS.filter((scenario) => !isAboutResources(scenario));

  it.each(scenarios.map((scenario) => [titleOf(scenario), scenario]))('%s', (_, scenario) =>
    replay(server, scenario),
  );

  it('lists no difference that matches no exchange', () => {
    const used = SCENARIOS.flatMap((scenario) =>
      scenario.exchanges.flatMap((exchange) => differencesFor(scenario, exchange)),
    );
    expect(DIFFERENCES.filter((difference) => !used.includes(difference))).toEqual([]);
  });
});
