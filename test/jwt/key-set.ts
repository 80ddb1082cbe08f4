import { send } from '../support/http';
import { partOf } from './installation';

export const JWT = { access_token_format: 'jwt', resource_ids: ['orders'], token_per_login: true };
export const ES256 = { PERENNIAL_SIGNING_ALGORITHM: 'ES256' };
export const BY_DEFAULT = { PERENNIAL_SIGNING_ALGORITHM: undefined };

export const keySet = async ({ url }) => (await send(`${url}/oauth/jwks`)).body;
export const published = async (server) => (await keySet(server)).keys.map(({ kid }) => kid);
export const tokenFrom = async (server, client) => (await server.token(client)).body.access_token;
export const kidOf = (token: string) => partOf(token, 0).kid;
