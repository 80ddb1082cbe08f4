import type { Description } from '../core/description';

export const REVOCATION: Description = {
  summary: 'End a token and its other half (RFC 7009)',
  credential: 'client',
  required: ['token'],
};
