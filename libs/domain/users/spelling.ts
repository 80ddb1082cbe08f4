import { sha256 } from '@perennial/platform/secrets';

const MAX_FOLDED_LENGTH = 1024;

const fold = (name: string): string => name.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().trim();

/** One text for the spellings of a name that a database would hold equal. It is cheap enough for a stranger's input. */
export function foldName(name: string): string {
  const folded = fold(name);
  // One character can become eighteen, and a login holds the result while it waits.
  return folded.length > MAX_FOLDED_LENGTH ? sha256(folded) : folded;
}

const collator = new Intl.Collator('en', { sensitivity: 'base' });
const PLAIN_FORMS = ['', ...'0123456789abcdefghijklmnopqrstuvwxyz', 'ae', 'oe', 'ss'];

/**
 * As `foldName`, but thorough: also without what is invisible, and with `o` for `ø` and its like. Digests of it are
 * stored, so it may not change. The first is the name's own; MySQL's older collations take `ß` for one `s`.
 */
export function skeletonsOf(name: string): [own: string, ...others: string[]] {
  const skeleton = (text: string): string =>
    fold(text.replace(/\s+/g, ' ').replace(/\p{C}/gu, ''))
      .replace(
        /[^ -~]/gu,
        (letter) => PLAIN_FORMS.find((plain) => collator.compare(letter, plain) === 0) ?? letter,
      )
      .replace(/ı/g, 'i')
      .replace(/ +/g, ' ')
      .trim();
  return name.includes('ß') ? [skeleton(name), skeleton(name.replaceAll('ß', 's'))] : [skeleton(name)];
}

/** How a name is most often written. */
export function usualSpellings(name: string): string[] {
  const lower = name.trim().toLowerCase();
  const spellings = [name.trim(), lower, skeletonsOf(name)[0]];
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

/** For two names that differ only in the case of ASCII letters, a third that does. */
export function thirdSpelling(one: string, other: string): string | undefined {
  const lower = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  if (lower(one) !== lower(other)) return undefined;
  const upper = one.replace(/[a-z]/g, (letter) => letter.toUpperCase());
  const capital = lower(one).replace(/[a-z]/, (letter) => letter.toUpperCase());
  return [upper, lower(one), capital].find((each) => each !== one && each !== other);
}
