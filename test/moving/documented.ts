import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/helpers';

/** The first block of code in that language under a heading of docs/backup.md. */
export function documented(heading: string, language = 'sh') {
  const page = readFileSync(join(ROOT, 'docs/backup.md'), 'utf8');
  return new RegExp(`# ${heading}\n[^]*?\`\`\`${language}\n([^]*?)\`\`\``).exec(page)![1];
}
