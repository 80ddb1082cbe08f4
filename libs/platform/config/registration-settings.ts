import type { SettingReader } from './setting-reader';

export interface RegistrationSettings {
  readonly mode: 'off' | 'token' | 'open';
  /** The most that a self-registered client may have. They hold for the existing ones in any mode. */
  readonly scopes: readonly string[];
  readonly resources: readonly string[];
  readonly maxClients: number;
  /** In 15 minutes, from one address. */
  readonly rate: number;
}

export function readRegistrationSettings(read: SettingReader): RegistrationSettings {
  const list = (name: string, misplaced: RegExp): string[] => {
    const items = read.list(name);
    read.checked(
      name,
      () => !items.some((item) => misplaced.test(item)),
      'separated by commas, not by spaces or semicolons',
    );
    return [...new Set(items)];
  };
  return {
    mode: read.choice('PERENNIAL_REGISTRATION', ['off', 'token', 'open']) ?? 'off',
    scopes: list('PERENNIAL_REGISTRATION_SCOPES', /\s|^[\w:.-]+(;[\w:.-]*)+$/),
    resources: list('PERENNIAL_REGISTRATION_RESOURCES', /\s|;\w+:\/\//),
    maxClients: read.integer('PERENNIAL_REGISTRATION_MAX_CLIENTS', 2000, 1, 1_000_000),
    rate: read.integer('PERENNIAL_REGISTRATION_RATE', 30, 1, 1_000_000),
  };
}
