import type { TestDatabase } from '../support/database';
import { cli } from '../support/process';
import type { SettingValues } from '../support/server';

type Place = Pick<TestDatabase, 'url'>;

export const pathOf = ({ url }: Place) => url.slice('sqlite:'.length);

export const copy = (source: Place, target: Place, settings: SettingValues = {}, ...flags: string[]) =>
  cli(source, ['copy', '--to', target.url, ...flags], settings);

export async function copied(...args: Parameters<typeof copy>) {
  const result = await copy(...args);
  expect(result).toMatchObject({ code: 0 });
  return result;
}
