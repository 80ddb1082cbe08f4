import type { Description } from '../core/description';

export const AUTHORIZE: Description = {
  summary: "Ask for the user's approval, and with the scope openid for their identity",
  required: ['response_type', 'client_id'],
  optional: ['redirect_uri', 'scope', 'resource', 'state'],
};
