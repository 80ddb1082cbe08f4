export const CONSOLE_CLIENT_ID = 'perennial-console';

/** In any spelling that MySQL holds equal to it: it ignores case, accents, width and trailing spaces. */
export function isLikeConsoleId(id: string): boolean {
  return id.trimEnd().localeCompare(CONSOLE_CLIENT_ID, 'en', { sensitivity: 'base' }) === 0;
}
