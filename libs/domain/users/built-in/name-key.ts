import { plainName } from '@perennial/formats/typed-text';
import { sha256 } from '@perennial/platform/secrets';

/** The same for a name in any case and from any keyboard. It is stored, so it may not change. */
export function nameKeyOf(name: string): string {
  // By way of capitals, so that ß meets SS and ς meets σ. A Turkish İ leaves a dot behind.
  const folded = plainName(name).toLowerCase().toUpperCase().toLowerCase().replaceAll('i\u0307', 'i');
  return sha256(folded.normalize('NFC'));
}
