import { EventEmitter, once } from 'node:events';
import { decodeJwt } from 'jose';
import { stubServer } from '../support/stub-server';

/** An ID token and the logout token that ends its login name the same app and session. */
function loginOf(token: string) {
  const { aud, sid } = decodeJwt(token);
  expect(sid).toEqual(expect.any(String));
  return `${String(aud)} ${sid as string}`;
}

/** Where the apps take their logout tokens. */
export async function backChannel() {
  const ended = new Set<string>();
  const arrivals = new EventEmitter();
  const uri = await stubServer(async (request, response) => {
    const form = new URLSearchParams(Buffer.concat(await request.toArray()).toString());
    ended.add(loginOf(form.get('logout_token')));
    response.end();
    arrivals.emit('token');
  });
  const hasEnded = (idToken: string) => ended.has(loginOf(idToken));
  const untilEnded = async (idToken: string) => {
    while (!hasEnded(idToken)) await once(arrivals, 'token');
  };
  return { uri, hasEnded, untilEnded };
}
