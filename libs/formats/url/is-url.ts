/** In place of `URL.canParse`, which on Node 20 refuses a host such as `bücher.example` once it has been called often. */
export function isUrl(text: string): boolean {
  try {
    new URL(text);
    return true;
  } catch {
    return false;
  }
}
