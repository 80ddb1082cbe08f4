import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SettingError } from '@perennial/platform/config';
import type { Settings } from '@perennial/platform/config';

type Folder = Pick<Settings, 'templatesFolder'>;

/** From `PERENNIAL_TEMPLATES`, if it is there. */
export function readOwnFile({ templatesFolder }: Folder, file: string): Buffer | undefined {
  const path = templatesFolder && join(templatesFolder, file);
  return path && existsSync(path) ? readFileSync(path) : undefined;
}

/** The operator's, or else ours. */
export function readPageFile(settings: Folder, folder: 'templates' | 'assets', file: string): Buffer {
  return readOwnFile(settings, file) ?? readFileSync(join(__dirname, folder, file));
}

export function faultyTemplate(file: string, error: unknown): SettingError {
  return new SettingError(
    'PERENNIAL_TEMPLATES',
    `has a faulty ${file}: ${(error as Error).message.split('\n')[0]}`,
  );
}
