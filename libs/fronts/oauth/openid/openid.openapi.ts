import type { Description, ApiFields } from '../core/description';

export const USERINFO: Description = {
  summary: "The user's claims, by the token's scope",
  tag: 'openid',
  credential: 'bearer',
  answer: {
    string: ['sub', 'name', 'preferred_username', 'email', 'phone_number'],
    boolean: ['email_verified'],
    object: ['address'],
    array: ['groups'],
  },
};

export const END_SESSION: Description = {
  summary: "End the browser's session, and tell its apps",
  tag: 'openid',
  optional: ['id_token_hint', 'post_logout_redirect_uri', 'state', 'client_id', 'ui_locales'],
};

export const AUTHENTICATION_REQUEST: ApiFields = {
  optional: [
    'response_mode',
    'nonce',
    'prompt',
    'max_age',
    'id_token_hint',
    'login_hint',
    'ui_locales',
    'claims',
    'acr_values',
  ],
};

export const ID_TOKEN: ApiFields = { answer: { string: ['id_token'] } };
