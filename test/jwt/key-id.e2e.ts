import { decodeProtectedHeader } from 'jose';
import { examine } from '../adoption/installations';
import { send } from '../support/http';
import { start } from '../support/server';
import { setupOf } from './installation';

const key = { PERENNIAL_JWT_KEY: setupOf('rsa-pem').key.signingKey };

it('asks for a choice of kid, and with none leaves it out, also of a token that logins share', async () => {
  const before = await start({ settings: key });
  const fields = { access_token_format: 'spring_jwt', token_per_login: false, rotate_refresh_tokens: false };
  const [app, user] = [await before.addClient(fields), await before.addUser()];
  const { kid } = decodeProtectedHeader((await before.login(app, user)).body.access_token);
  const { database } = before;
  expect((await examine(database, key)).findings).toContainEqual(
    expect.objectContaining({ code: 'jwt_key_id_unset', cure: expect.stringContaining(`to ${kid} to keep`) }),
  );

  const settings = { ...key, PERENNIAL_JWT_KEY_ID: 'none' };
  const server = await start({ database, settings });
  const { access_token, refresh_token } = (await server.login(app, user)).body;
  const { keys } = (await send(`${server.url}/oauth/jwks`)).body;
  const header = { alg: 'RS256', typ: 'JWT' };
  expect([
    decodeProtectedHeader(access_token),
    decodeProtectedHeader(refresh_token),
    keys.filter(({ perennial_format }) => perennial_format).map((jwk) => 'kid' in jwk),
    (await examine(database, settings)).codes.includes('jwt_key_id_unset'),
  ]).toEqual([header, header, [false], false]);
});
