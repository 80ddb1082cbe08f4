import type { Credentials } from './api';
import type { TestDatabase } from './database';
import { launchCli } from './process';
import type { SettingValues } from './server';

export interface TestAccount {
  client: Credentials;
  user: { username: string; password: string };
}

/** `perennial compare`, with the secrets in its environment. */
export function launchCompare(
  database: TestDatabase,
  spring: string,
  { client, user }: TestAccount,
  flags: string[] = [],
  settings: SettingValues = {},
) {
  return launchCli(
    database,
    ['compare', '--spring', spring, '--client-id', client.client_id, '--username', user.username, ...flags],
    { ...settings, COMPARE_CLIENT_SECRET: client.client_secret, COMPARE_PASSWORD: user.password },
  );
}

/** The cure of each difference that matters, by its first step and its field. */
export function curesIn(json: string): Record<string, string> {
  const differences: any[] = JSON.parse(json).logins.differences;
  return Object.fromEntries(
    differences
      .filter(({ matters }) => matters)
      .map(({ seen, field, cure }) => [`${seen[0].step}: ${field}`, cure]),
  );
}
