// What a feature does to get a client setting: it declares it, and nothing else. Loaded before the server.
const { CLIENT_SETTINGS, SETTING_NAMES } = require('../../dist/libs/domain/clients/client-settings');

CLIENT_SETTINGS.colour = {
  description: 'A colour',
  schema: { type: 'string' },
  unset: null,
  initial: { public: 'green' },
  problemWith: (value) => (['red', 'green'].includes(value) ? undefined : 'must be red or green'),
};
SETTING_NAMES.push('colour');
