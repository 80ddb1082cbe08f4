const { compare } = new Intl.Collator('en', { sensitivity: 'base' });

/** It sorts after everything, so a text and this together sort after whatever begins with that text. */
const LAST = '\uffff';
/** Beyond it there are only rare ideographs. */
const LISTED_CODES = 0x20000;
/** Syllables are many, and come apart into letters. */
const UNLISTED = /[\p{C}가-힣]/u;
const LONGEST_EXPANSION = 20;

let alphabet: readonly string[] | undefined;
/** It has at most an entry for each listed character. */
const plainForms = new Map<string, string>();

const isPlain = (character: string): boolean => character.normalize('NFKD').toLowerCase() === character;

/** In the collation's order, the first plain character of each set of equal ones. None of them stands for several. */
function listAlphabet(): string[] {
  const sorted = Array.from({ length: LISTED_CODES }, (_, code) => String.fromCodePoint(code))
    .filter((each) => !UNLISTED.test(each) && !isIgnored(each))
    .sort((one, other) => compare(one, other) || Number(isPlain(other)) - Number(isPlain(one)));
  const letters: string[] = [];
  for (const each of sorted) {
    const previous = letters.at(-1);
    if (previous === undefined || compare(each, previous + LAST) > 0) letters.push(each);
  }
  return letters;
}

/** The last letter with which `start` can go on without passing `character`. */
function nextLetter(start: string, character: string): string {
  alphabet ??= listAlphabet();
  let [low, high] = [0, alphabet.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compare(start + alphabet[middle], character) <= 0) low = middle + 1;
    else high = middle;
  }
  return alphabet[low - 1] ?? '';
}

function spellOut(character: string): string {
  let form = '';
  for (let length = 0; length < LONGEST_EXPANSION; length++) {
    form += nextLetter(form, character);
    if (compare(form, character) === 0) return form;
    if (compare(form + LAST, character) < 0) break;
  }
  return character;
}

function isIgnored(character: string): boolean {
  return compare(character, '') === 0;
}

/** One text for all characters that Unicode's collation holds equal: `o` for `Ø`, `ae` for `æ`, nothing for an accent. */
function plainFormOf(character: string): string {
  if (UNLISTED.test(character) || (character.codePointAt(0) ?? 0) >= LISTED_CODES)
    return isIgnored(character) ? '' : character;
  const form = plainForms.get(character) ?? (isIgnored(character) ? '' : spellOut(character));
  plainForms.set(character, form);
  return form;
}

// One character at a time, since putting a long run of marks in order takes seconds.
export const decomposed = (text: string): string =>
  text.replace(/[^ -~]/gu, (each) => each.normalize('NFKD'));
export const withoutMarks = (text: string): string => decomposed(text).replace(/\p{M}/gu, '');
export const plain = (text: string): string => text.replace(/[^ -~]/gu, plainFormOf);
