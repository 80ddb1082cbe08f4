import { start } from '../support/server';
import { pkce, Visitor } from '../support/visitor';

export const [API, OTHER_API] = ['https://api.example.com/mcp', 'https://other.example.com'];
export const CALLBACK = 'http://127.0.0.1:33418/callback';
export const AGENT = {
  client_name: 'Agent',
  redirect_uris: [CALLBACK],
  token_endpoint_auth_method: 'none',
  grant_types: ['authorization_code', 'refresh_token'],
};

export const startOpen = (settings = {}, database?) =>
  start({
    database,
    settings: {
      PERENNIAL_REGISTRATION: 'open',
      PERENNIAL_REGISTRATION_SCOPES: 'read,write,openid',
      PERENNIAL_REGISTRATION_RESOURCES: `${API},${OTHER_API}`,
      PERENNIAL_REGISTRATION_RATE: '1000',
      ...settings,
    },
  });

export const newVisitor = async (server) => new Visitor(server.url).signIn(await server.addUser());

/** The whole code flow of a new user. */
export async function tokensFor(server, client, query = {}, exchange = {}) {
  const { challenge, code_verifier } = pkce();
  const { code } = await (await newVisitor(server)).approve(client.client_id, { ...challenge, ...query });
  return (await server.redeem(client, code, { code_verifier, ...exchange })).body;
}
