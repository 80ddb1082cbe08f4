/** A skeleton costs some forty comparisons for each letter that is not ASCII. */
const MAX_COUNTED_LENGTH = 128;

const fold = (text: string): string =>
  text
    .replace(/\s+/g, ' ')
    .normalize('NFKD')
    .replace(/[\p{M}\p{C}]/gu, '')
    .toLowerCase()
    .trim();

const collator = new Intl.Collator('en', { sensitivity: 'base' });
const PLAIN_FORMS = ['', ...'0123456789abcdefghijklmnopqrstuvwxyz', 'ae', 'oe', 'ss'];

/**
 * One text for the spellings of a name that a database would hold equal: without case, accents and what is invisible, and
 * with `o` for `ø` and its like. Digests of it are stored, so it may not change. MySQL's older collations take `ß` for
 * one `s`, which makes a second.
 */
export function skeletonsOf(name: string): [own: string, ...others: string[]] {
  const skeleton = (text: string): string =>
    fold(text)
      .replace(
        /[^ -~]/gu,
        (letter) => PLAIN_FORMS.find((plain) => collator.compare(letter, plain) === 0) ?? letter,
      )
      .replace(/ı/g, 'i')
      .replace(/ +/g, ' ')
      .trim();
  return name.includes('ß') ? [skeleton(name), skeleton(name.replaceAll('ß', 's'))] : [skeleton(name)];
}

/** What wrong guesses are counted under. It is short and cheap, whatever a stranger types. */
export function countedName(name: string): string {
  const ignored = new Set([' ']);
  let start = '';
  // What a collation may ignore is left out before the cut, or padding would give a name ever new counts.
  for (const letter of fold(name)) {
    if (ignored.has(letter)) continue;
    if (collator.compare(letter, '') === 0) ignored.add(letter);
    else start += letter;
    if (start.length >= MAX_COUNTED_LENGTH) break;
  }
  return skeletonsOf(start)[0].replace(/s+/g, 's');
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

/** The other usual spellings that differ only in case, or in the spaces at their ends. None is longer. */
export function otherCasesOf(name: string): string[] {
  const lower = name.trim().toLowerCase();
  return usualSpellings(name).filter(
    (each) => each !== name && each.length <= name.length && each.toLowerCase() === lower,
  );
}

/** For two names that differ only in the case of ASCII letters, a third that does. */
export function thirdSpelling(one: string, other: string): string | undefined {
  const lower = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  if (lower(one) !== lower(other)) return undefined;
  const upper = one.replace(/[a-z]/g, (letter) => letter.toUpperCase());
  const capital = lower(one).replace(/[a-z]/, (letter) => letter.toUpperCase());
  return [upper, lower(one), capital].find((each) => each !== one && each !== other);
}
