export const CONSOLE_CLIENT_ID = 'perennial-console';

/** In any spelling that MySQL holds equal to it: it ignores case, accents, width and trailing spaces. */
export function isLikeId(id: string, reserved: string): boolean {
  return id.trimEnd().localeCompare(reserved, 'en', { sensitivity: 'base' }) === 0;
}

export function isLikeConsoleId(id: string): boolean {
  return isLikeId(id, CONSOLE_CLIENT_ID);
}
