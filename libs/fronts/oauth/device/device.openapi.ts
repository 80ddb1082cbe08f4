import type { Description } from '../core/description';

export const DEVICE_AUTHORIZATION: Description = {
  summary: 'Begin the device grant (RFC 8628)',
  credential: 'client',
  optional: ['scope', 'resource'],
  answer: {
    string: ['device_code', 'user_code', 'verification_uri', 'verification_uri_complete'],
    integer: ['expires_in', 'interval'],
  },
};
