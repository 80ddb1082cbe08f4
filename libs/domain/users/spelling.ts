import { sha256 } from '@perennial/platform/secrets';

const MAX_FOLDED_LENGTH = 1024;

/** One text for the spellings of a name that a database would hold equal. It is cheap enough for a stranger's input. */
export function foldName(name: string): string {
  const folded = name.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().trim();
  // One character can become eighteen, and a login holds the result while it waits.
  return folded.length > MAX_FOLDED_LENGTH ? sha256(folded) : folded;
}
