import type { Credentials } from '../support/api';
import type { Answer } from '../support/http';
import type { Employee } from './legacy-database';
import type { AuthorizationServer } from './servers';

export interface Tokens {
  access_token: string;
  refresh_token: string;
}

/** The tokens of an answer that must have succeeded. */
export function tokensIn({ status, body }: Answer): Tokens {
  expect({ status, body }).toMatchObject({ status: 200, body: { access_token: expect.any(String) } });
  return body;
}

export async function codeFrom(server: AuthorizationServer, client: Credentials, user: Employee) {
  const answer = await (await server.signIn(user)).approve(client.client_id);
  expect(answer).toHaveProperty('code');
  return answer.code;
}

export async function passwordGrant(server: AuthorizationServer, client: Credentials, user: Employee) {
  return tokensIn(await server.login(client, user));
}

export async function codeGrant(server: AuthorizationServer, client: Credentials, user: Employee) {
  return tokensIn(await server.redeem(client, await codeFrom(server, client, user)));
}

export const USER_GRANTS = [
  ['password', passwordGrant],
  ['authorization_code', codeGrant],
] as const;
