import { plainName } from '@perennial/formats/typed-text';
import { decomposed, plain, withoutMarks } from './collation';
import { MAX_NAME_UNITS } from './source';

const MAX_COUNTED_LENGTH = 128;
/** A mark whose capital is a letter. */
const IOTA_BELOW = '\u0345';

/** Thai and Lao write them before their consonant, and collations take them on either side. */
const LEADING_VOWELS = /[เ-ไເ-ໄ]/gu;

function skeletonOf(text: string): string {
  const visible = text.replace(/\p{White_Space}/gu, ' ').replace(/\p{C}/gu, '');
  // Twice, since a plain form may come apart in its turn.
  const letters = withoutMarks(plain(decomposed(plain(visible.toLowerCase()))))
    .toLowerCase()
    .replace(/ı/g, 'i')
    .replace(/l·/g, 'l')
    .replace(/ +/g, ' ')
    .trim();
  return letters.replace(LEADING_VOWELS, '') + (letters.match(LEADING_VOWELS) ?? []).join('');
}

/**
 * One text for the spellings of a name that a source may hold equal: without case, marks and what is invisible, and with
 * `o` for `ø` and its like. Digests of the first are stored, so it may not change. The others are for sources that see it
 * otherwise: some take no mark for a letter, some compare capitals, and MySQL's older collations take `ß` for one `s`.
 */
export function skeletonsOf(name: string): [own: string, ...others: string[]] {
  const own = skeletonOf(name);
  const readings = [withoutMarks(name), name.toUpperCase(), name.replaceAll('ß', 's')];
  const others = readings.filter((each) => each !== name).map(skeletonOf);
  return [own, ...new Set(others.filter((each) => each !== own))];
}

/** What wrong guesses are counted under. It is short and cheap, whatever a stranger types. */
export function countedName(name: string): string {
  let start = '';
  // What a source may ignore is left out before the cut, or padding would give a name ever new counts.
  for (const character of name.replace(/[\p{C}\p{White_Space}]/gu, '')) {
    const letters = withoutMarks(plain(character)).trim();
    // One source reads such a mark as a letter and another drops it. Hardly a name has one, so all share a count.
    if ((letters && /\p{M}/u.test(character)) || character.normalize('NFKD').includes(IOTA_BELOW)) return '';
    start += letters;
    if (start.length >= MAX_COUNTED_LENGTH) break;
  }
  return skeletonOf(start).replace(/ /g, '').replace(/s+/g, 's');
}

/** For a login, where a name is also read as a keyboard may have changed it. */
export function countedTypedName(name: string): string {
  return countedName(name.length > MAX_NAME_UNITS ? name : plainName(name));
}

/** How a name is most often written. */
export function usualSpellings(name: string): string[] {
  const lower = name.trim().toLowerCase();
  const spellings = [name.trim(), lower, lower.replace(/\p{C}/gu, ''), withoutMarks(lower), skeletonOf(name)];
  return [
    ...new Set(
      spellings.flatMap((each) => [
        each,
        each.toUpperCase(),
        each.replace(/^./u, (first) => first.toUpperCase()),
      ]),
    ),
  ];
}

/** The other usual spellings that differ only in case, or in the spaces at their ends. None is longer. */
export function otherCasesOf(name: string): string[] {
  const lower = name.trim().toLowerCase();
  return usualSpellings(name).filter(
    (each) => each !== name && each.length <= name.length && each.toLowerCase() === lower,
  );
}
