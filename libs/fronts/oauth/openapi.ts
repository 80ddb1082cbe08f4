import type { OpenAPIObject } from '@nestjs/swagger';

type Paths = OpenAPIObject['paths'];
type Method = 'get' | 'post' | 'delete';

interface Endpoint {
  readonly tag: 'oauth' | 'openid';
  readonly summary: string;
  readonly methods: readonly Method[];
  readonly caller?: 'client' | 'bearer' | 'browser';
  /** Names with spaces between them. A ! marks a required one. */
  readonly parameters?: string;
  readonly status?: number;
  /** The fields of a JSON body, in place of parameters. */
  readonly document?: Endpoint['answer'];
  /** The fields of the answer, by JSON type. */
  readonly answer?: Readonly<Partial<Record<'string' | 'integer' | 'boolean' | 'array' | 'object', string>>>;
}

const METADATA = {
  string: 'issuer authorization_endpoint token_endpoint jwks_uri userinfo_endpoint end_session_endpoint',
};

const CLIENT_METADATA = {
  string: 'client_name scope token_endpoint_auth_method jwks_uri',
  array: 'redirect_uris grant_types',
  object: 'jwks',
};

/** These routes are not Nest's, so its scanner cannot see them. A test holds this list to the metadata. */
const ENDPOINTS: Record<string, Endpoint> = {
  '/oauth/token': {
    tag: 'oauth',
    summary: 'Get a token (RFC 6749)',
    methods: ['post'],
    caller: 'client',
    parameters:
      'grant_type! scope code redirect_uri code_verifier refresh_token username password device_code resource',
    answer: { string: 'access_token token_type refresh_token scope id_token', integer: 'expires_in' },
  },
  '/oauth/authorize': {
    tag: 'oauth',
    summary: "Ask for the user's approval, and with the scope openid for their identity",
    methods: ['get', 'post'],
    caller: 'browser',
    parameters:
      'response_type! client_id! redirect_uri scope resource state code_challenge code_challenge_method response_mode nonce prompt max_age id_token_hint login_hint ui_locales',
  },
  '/oauth/device_authorization': {
    tag: 'oauth',
    summary: 'Begin the device grant (RFC 8628)',
    methods: ['post'],
    caller: 'client',
    parameters: 'scope resource',
    answer: {
      string: 'device_code user_code verification_uri verification_uri_complete',
      integer: 'expires_in interval',
    },
  },
  '/oauth/register': {
    tag: 'oauth',
    summary: 'Self-registration (RFC 7591), if it is turned on',
    methods: ['post'],
    status: 201,
    document: CLIENT_METADATA,
    answer: { ...CLIENT_METADATA, string: `client_id client_secret ${CLIENT_METADATA.string}` },
  },
  '/oauth/check_token': {
    tag: 'oauth',
    summary: "Check a token, as Spring's RemoteTokenServices does",
    methods: ['get', 'post'],
    caller: 'client',
    parameters: 'token!',
    answer: {
      boolean: 'active',
      string: 'client_id user_name',
      array: 'scope authorities aud',
      integer: 'exp',
    },
  },
  '/oauth/introspect': {
    tag: 'oauth',
    summary: 'Describe a token (RFC 7662)',
    methods: ['post'],
    caller: 'client',
    parameters: 'token!',
    answer: {
      boolean: 'active',
      string: 'iss client_id sub username scope token_type',
      array: 'aud authorities client_authorities',
      integer: 'exp',
    },
  },
  '/oauth/revoke': {
    tag: 'oauth',
    summary: 'End a token and its other half (RFC 7009)',
    methods: ['post'],
    caller: 'client',
    parameters: 'token!',
  },
  '/oauth/me': {
    tag: 'oauth',
    summary: "Describe the bearer token's user, for Spring Boot's user-info-uri",
    methods: ['get', 'post'],
    caller: 'bearer',
    answer: { string: 'name', boolean: 'clientOnly', object: 'oauth2Request' },
  },
  '/oauth/sign_out': {
    tag: 'oauth',
    summary: 'End the bearer token and its refresh token',
    methods: ['post', 'delete'],
    caller: 'bearer',
  },
  '/oauth/jwks': { tag: 'oauth', summary: 'The keys that verify signed tokens (RFC 7517)', methods: ['get'] },
  '/oauth/token_key': {
    tag: 'oauth',
    summary: "Spring's verifier key, if one is set",
    methods: ['get'],
    answer: { string: 'alg value' },
  },
  '/.well-known/oauth-authorization-server': {
    tag: 'oauth',
    summary: 'Metadata (RFC 8414)',
    methods: ['get'],
    answer: METADATA,
  },
  '/.well-known/openid-configuration': {
    tag: 'openid',
    summary: 'Discovery',
    methods: ['get'],
    answer: METADATA,
  },
  '/openid/userinfo': {
    tag: 'openid',
    summary: "The user's claims, by the token's scope",
    methods: ['get', 'post'],
    caller: 'bearer',
    answer: {
      string: 'sub name preferred_username email phone_number',
      boolean: 'email_verified',
      object: 'address',
      array: 'groups',
    },
  },
  '/openid/logout': {
    tag: 'openid',
    summary: "End the browser's session, and tell its apps",
    methods: ['get', 'post'],
    caller: 'browser',
    parameters: 'id_token_hint post_logout_redirect_uri state client_id ui_locales',
  },
};

function json(
  description: string,
  fields: Endpoint['answer'] = {},
): { description: string; content: Record<string, object> } {
  const properties = Object.entries(fields).flatMap(([type, names]) =>
    names
      .split(' ')
      .map((name) => [name, type === 'array' ? { type, items: { type: 'string' } } : { type }] as const),
  );
  const schema = { type: 'object', properties: Object.fromEntries(properties), additionalProperties: true };
  return { description, content: { 'application/json': { schema } } };
}

function operationOf(
  path: string,
  method: Method,
  { tag, summary, caller, parameters = '', status = 200, document, answer }: Endpoint,
): NonNullable<Paths[string][Method]> {
  const given =
    `${parameters}${caller === 'client' ? ' client_id client_secret client_assertion_type client_assertion' : ''}`
      .split(' ')
      .filter(Boolean);
  const fields = given.map((name) => ({
    name: name.replace('!', ''),
    required: name.endsWith('!'),
    schema: { type: 'string' },
  }));
  const required = fields.filter((field) => field.required).map(({ name }) => name);
  const form = {
    type: 'object',
    properties: Object.fromEntries(fields.map(({ name, schema }) => [name, schema])),
    ...(required.length > 0 && { required }),
  };
  const refusal = json('Refused', { string: 'error error_description' });
  return {
    operationId: `${method}${path.replace(/\W+/g, '_')}`,
    tags: [tag],
    summary,
    security: caller === 'client' ? [{ client: [] }, {}] : caller === 'bearer' ? [{ bearer: [] }] : [],
    ...(method === 'get' && { parameters: fields.map((field) => ({ ...field, in: 'query' as const })) }),
    ...(method === 'post' &&
      fields.length > 0 && {
        requestBody: { content: { 'application/x-www-form-urlencoded': { schema: form } } },
      }),
    ...(document && { requestBody: json('Metadata', document) }),
    responses:
      caller === 'browser'
        ? {
            200: { description: 'A page' },
            303: { description: 'Back to the app' },
            400: { description: 'An error page' },
          }
        : { [status]: json('Success', answer), ...((caller ?? document) && { 400: refusal, 401: refusal }) },
  };
}

/** For the OpenAPI document, whose security schemes must have `client` and `bearer`. */
export function oauthPaths(base: string): Paths {
  return Object.fromEntries(
    Object.entries(ENDPOINTS).map(([path, endpoint]) => [
      base + path,
      Object.fromEntries(endpoint.methods.map((method) => [method, operationOf(path, method, endpoint)])),
    ]),
  );
}
