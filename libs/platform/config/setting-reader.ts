import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { itemsIn, tidy } from '@perennial/formats/typed-text';
import type { Environment } from './environment';
import { SettingError } from './operator-error';

const BOOLEANS = new Map([
  ...['true', 'on', 'yes', '1'].map((word) => [word, true] as const),
  ...['false', 'off', 'no', '0'].map((word) => [word, false] as const),
]);

/** Typed, checked access to the environment. A blank value counts as unset. */
export class SettingReader {
  private readonly namesRead = new Set<string>();

  constructor(private readonly environment: Environment) {}

  /** Exactly as given: spaces may be part of a secret, and its other holder may have the same line break at its end. */
  secret(name: string): string | undefined {
    this.namesRead.add(name);
    return this.environment[name] || undefined;
  }

  text(name: string): string | undefined {
    return tidy(this.secret(name) ?? '') || undefined;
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
