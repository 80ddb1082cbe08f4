import type { Description } from '../core/description';

export const ME: Description = {
  summary: "Describe the bearer token's user, for Spring Boot's user-info-uri",
  credential: 'bearer',
  answer: { string: ['name'], boolean: ['clientOnly'], object: ['oauth2Request'] },
};

export const SIGN_OUT: Description = {
  summary: 'End the bearer token and its refresh token',
  credential: 'bearer',
};

export const SIGN_OUT_BY_PARAMETER: Description = {
  ...SIGN_OUT,
  summary: 'End an access token and its refresh token. With `token`, no bearer token is needed',
  optional: ['token'],
};
