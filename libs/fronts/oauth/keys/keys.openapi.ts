import type { Description } from '../core/description';

export const KEY_SET: Description = {
  summary: 'The keys that verify signed tokens (RFC 7517)',
};

export const TOKEN_KEY: Description = {
  summary: "Spring's verifier key",
  answer: { string: ['alg', 'value'] },
};
