import { readFileSync, statSync } from 'node:fs';
import { tidy } from '@perennial/formats/typed-text';
import { SettingError } from './operator-error';
import { decodeText, TextEncodingError } from './text-file';

const MAX_BYTES = 64 * 1024;

/** The text of the file that a setting names. No message quotes the path, which may be the secret put in its place. */
export function readSecretFile(setting: string, path: string): string {
  const refuse = (problem: string): never => {
    throw new SettingError(setting, problem);
  };
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) refuse('names a folder, not a file');
    // Settings are read more than once, and by each worker.
    if (!stats.isFile()) refuse('names a pipe or a device, not a file');
    if (stats.size > MAX_BYTES) refuse('names a file of over 64 KB, which is too large for a setting');
    const text = decodeText(readFileSync(path));
    // Unlike a blank setting, it does not count as unset: a secret that failed to arrive must stop the start.
    return tidy(text) ? text : refuse('names an empty file');
  } catch (error) {
    if (error instanceof SettingError) throw error;
    if (error instanceof TextEncodingError) refuse(`names a file that ${error.message}`);
    const { code } = error as NodeJS.ErrnoException;
    return refuse(`names a file that ${code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`}`);
  }
}
