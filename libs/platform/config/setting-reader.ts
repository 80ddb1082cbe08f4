import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { itemsIn, tidy } from '@perennial/formats/typed-text';
import type { Environment } from './environment';
import { SettingError } from './operator-error';
import { readSecretFile } from './secret-file';

const BOOLEANS = new Map([
  ...['true', 'on', 'yes', '1'].map((word) => [word, true] as const),
  ...['false', 'off', 'no', '0'].map((word) => [word, false] as const),
]);

/** A URL may hold a password, and a user's name is often kept beside one. */
const KEPT_WITH_SECRETS = /_(URL|ISSUER|USER)$/;

/** Typed, checked access to the environment. A blank value counts as unset. */
export class SettingReader {
  private readonly namesRead = new Set<string>();

  constructor(private readonly environment: Environment) {}

  /** Exactly as given: spaces may be part of a secret, and its other holder may have the same line break at its end. */
  inline(name: string): string | undefined {
    this.namesRead.add(name);
    return this.environment[name] || undefined;
  }

  /** Exactly as given, in `NAME` or in the file that `NAME_FILE` names. */
  secret(name: string): string | undefined {
    const [value, path] = [this.inline(name), this.text(`${name}_FILE`)];
    if (path === undefined) return value;
    if (value?.trim())
      throw new SettingError(
        name,
        `and ${name}_FILE are both set; keep one, in the environment and .env together`,
      );
    return readSecretFile(`${name}_FILE`, path);
  }

  text(name: string): string | undefined {
    if (!KEPT_WITH_SECRETS.test(name)) return tidy(this.inline(name) ?? '') || undefined;
    const value = tidy(this.secret(name) ?? '');
    if (/[\r\n]/.test(value) && this.text(`${name}_FILE`))
      throw new SettingError(`${name}_FILE`, 'names a file of several lines. It must hold the value alone');
    return value || undefined;
  }

  /** Items with commas or line breaks between them. Docker's env files, YAML and word processors leave quotes and brackets. */
  list(name: string): string[] {
    const unquoted = (text: string): string => text.replace(/^["'“‘]|["'”’]$/g, '').trim();
    const text = unquoted(this.text(name) ?? '').replace(/^\[([^[\]]*)\]$/, '$1');
    return itemsIn(text).map(unquoted).filter(Boolean);
  }

  checked(name: string, accepts: (value: string) => boolean, expectation: string): string | undefined {
    const value = this.text(name);
    if (value !== undefined && !accepts(value)) throw new SettingError(name, `must be ${expectation}`);
    return value;
  }

  integer(name: string, fallback: number, min: number, max: number): number {
    const inRange = (value: string): boolean =>
      /^\d+$/.test(value) && Number(value) >= min && Number(value) <= max;
    return Number(this.checked(name, inRange, `a whole number from ${min} to ${max}`) ?? fallback);
  }

  boolean(name: string): boolean | undefined {
    const value = this.checked(name, (word) => BOOLEANS.has(word.toLowerCase()), 'true or false');
    return value === undefined ? undefined : BOOLEANS.get(value.toLowerCase());
  }

  choice<T extends string>(name: string, choices: readonly T[]): T | undefined {
    const find = (value: string): T | undefined =>
      choices.find((choice) => choice.toLowerCase() === value.toLowerCase());
    const value = this.checked(name, (text) => find(text) !== undefined, `one of ${choices.join(', ')}`);
    return value === undefined ? undefined : find(value);
  }

  path(name: string, kind: 'file' | 'folder'): string | undefined {
    const exists = (path: string): boolean =>
      statSync(path, { throwIfNoEntry: false })?.isDirectory() === (kind === 'folder');
    const value = this.checked(name, exists, `the path of an existing ${kind}`);
    return value && resolve(value);
  }

  unread(prefix: string): string[] {
    return Object.keys(this.environment).filter(
      (name) => name.startsWith(prefix) && !this.namesRead.has(name),
    );
  }
}
