// Every place where Perennial answers a recorded request otherwise than Spring did. docs/spring-differences.md explains them.

const json = (status: number, body: object, headers = {}) => ({ status, headers, bodyType: 'json', body });
const refusal = (status: number, error: string, error_description: string, headers = {}) =>
  json(status, { error, error_description }, headers);
const newToken = (scope: string) => ({
  response: json(200, { access_token: '{{new}}', token_type: 'bearer', expires_in: 946079999, scope }),
  rowCountChange: { oauth_access_token: 1 },
});
const redirected = (base: string, query: object) => ({
  status: 303,
  headers: {},
  bodyType: 'empty',
  body: null,
  redirect: { base, query, fragment: {} },
});

const ALICE = {
  aud: ['api'],
  user_name: 'alice',
  scope: ['read', 'write'],
  active: true,
  exp: 2743806289,
  authorities: ['ROLE_USER'],
  client_id: 'mobile',
};
const BOB = {
  ...ALICE,
  user_name: 'bob',
  scope: ['read'],
  exp: 2743806290,
  authorities: ['ROLE_ADMIN', 'ROLE_USER'],
};
const INVALID_CODE = {
  response: refusal(400, 'invalid_grant', 'Invalid authorization code'),
  rowCountChange: {},
};
const NO_CHANGE = { rowCountChange: {} };
const ONLY_AN_ACCESS_TOKEN = { rowCountChange: { oauth_access_token: 1 } };

const difference = (name: string, at: string | string[], instead: object | ((exchange: any) => object)) => ({
  name,
  at: [at].flat(),
  instead: (exchange) => (typeof instead === 'function' ? instead(exchange) : instead),
});

export const DIFFERENCES = [
  difference(
    'Basic credentials are also tried percent-decoded',
    'special characters in a Basic secret, percent-encoded first',
    newToken('read write'),
  ),
  difference(
    'Basic plus the same client_id is accepted',
    'Basic auth plus own client_id in the form, no client_secret',
    newToken('read write trust'),
  ),
  difference('JSON bodies are read', 'JSON request body', newToken('read write trust')),
  difference('any run of spaces separates scopes', 'two spaces between scopes', {
    response: json(200, {
      access_token: '5qtBbqo5oClL74FihrlhZxTy770',
      token_type: 'bearer',
      expires_in: 946079767,
      scope: 'read write',
    }),
  }),
  difference('conflicting parameters are refused', 'repeated parameter', {
    response: refusal(400, 'invalid_request', 'scope is given twice with different values'),
    ...NO_CHANGE,
  }),
  difference('check_token takes GET', 'check_token by GET', { response: json(200, ALICE) }),
  difference('check_token takes form credentials', 'check_token with form client authentication', {
    response: json(200, ALICE),
  }),
  difference(
    'a client without a secret is public',
    'client with a NULL secret may call check_token with any secret',
    {
      response: refusal(401, 'invalid_client', 'A client without a secret cannot do this', {
        'www-authenticate': 'Basic realm="oauth2/client"',
      }),
    },
  ),

  difference('a refusal changes nothing', 'expired refresh token', NO_CHANGE),
  difference('a refusal changes nothing', ['refresh asking for more than was granted', 'refused'], NO_CHANGE),
  difference(
    'a refusal changes nothing',
    ['refresh asking for more than was granted', 'the access token was deleted all the same'],
    { response: json(200, BOB) },
  ),
  difference('a refusal changes nothing', 'resource with an expired token', NO_CHANGE),
  difference(
    'narrowing works',
    [
      'refresh narrowed onto a scope set that already has a token',
      'refresh the stored read+write token down to read',
    ],
    {
      response: json(200, {
        access_token: '{{narrowed}}',
        token_type: 'bearer',
        refresh_token: 'IMjaaXlu4gCStaEEtnVPD6bKPaU',
        expires_in: 946079999,
        scope: 'read',
      }),
      ...NO_CHANGE,
    },
  ),

  difference(
    'no hidden refresh token',
    'client_credentials for a client that also has refresh_token',
    ONLY_AN_ACCESS_TOKEN,
  ),
  difference('no hidden refresh token', 'trusted client, implicit', ONLY_AN_ACCESS_TOKEN),
  difference(
    'no hidden refresh token',
    ['resource, token of a client without resource ids', 'token'],
    ONLY_AN_ACCESS_TOKEN,
  ),
  difference('"User is disabled" only after the right password', 'disabled user, wrong password', {
    response: refusal(400, 'invalid_grant', 'Bad credentials'),
  }),

  difference('codes match exactly', 'code in a different letter case', INVALID_CODE),
  difference('codes expire', 'a code more than six years old', INVALID_CODE),
  difference('a code needs the authorization_code grant', 'response_type=code for an implicit-only client', {
    response: redirected('https://spa.example.com/app', {
      error: 'invalid_client',
      error_description: 'Unauthorized grant type',
    }),
    ...NO_CHANGE,
  }),
  difference(
    'user_oauth_approval=false denies',
    ['user_oauth_approval=false with a scope approved', 'submit'],
    {
      response: redirected('https://blog.example.com/cb', {
        error: 'access_denied',
        error_description: 'User denied access',
      }),
      rowCountChange: { oauth_approvals: 1 },
    },
  ),
  difference('only a refused scope is unticked', 'a stored denial shows the form again', ({ response }) => ({
    response: { ...response, unticked: 'scope.write' },
  })),
  difference('dot segments and fragments are refused', 'redirect_uri with dot segments and a fragment', {
    response: {
      ...refusal(400, 'invalid_grant', 'Invalid redirect uri does not match one of the registered values.'),
      bodyType: 'html-error',
    },
    ...NO_CHANGE,
  }),
  difference("an archived client's token is refused everywhere", 'resource, token of an archived client', {
    response: refusal(401, 'invalid_token', 'Invalid access token', {
      'www-authenticate':
        'Bearer realm="api", error="invalid_token", error_description="Invalid access token"',
    }),
  }),
];
