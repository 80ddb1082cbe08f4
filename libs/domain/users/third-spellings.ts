import { decomposed, plain, withoutMarks } from './collation';

/**
 * For two names that differ only in case, or only in vowel signs, some more that do. A source that knows none of them
 * minds that difference.
 */
export function thirdSpellings(one: string, other: string): string[] {
  if (decomposed(one) === decomposed(other)) return [];
  if (withoutMarks(one) === withoutMarks(other)) return withMoreMarks(one, other);
  return one.toLowerCase() === other.toLowerCase() ? inOtherCases(one, other) : [];
}

/** With the very mark in which they differ, since a source may strip only some. */
function withMoreMarks(one: string, other: string): string[] {
  if (plain(decomposed(one)) === plain(decomposed(other)) || plain(one) === plain(other)) return [];
  const [own, theirs] = [[...decomposed(one)], [...decomposed(other)]];
  const at = [...own, ''].findIndex((character, index) => character !== theirs[index]);
  return [own[at] ?? '', theirs[at] ?? '']
    .filter((character) => /\p{M}/u.test(character))
    .map((mark) => one + mark + mark);
}

/** Several, since a language may fold a letter or a pair in its own way: Turkish its `i`, Czech its `ch`. */
function inOtherCases(one: string, other: string): string[] {
  // A source may ignore the case of ASCII letters alone.
  const beyondAscii = (name: string): string => name.replace(/[a-z]/gi, '');
  const mayChange = beyondAscii(one) === beyondAscii(other) ? /[a-zA-Z]/g : /[^\P{LC}İı]/gu;
  const last = (one.match(mayChange) ?? []).length - 1;
  const cased = (isUpper: (index: number) => boolean, locale: string): string => {
    let index = 0;
    return one.replace(mayChange, (letter) => {
      const changed = isUpper(index++) ? letter.toLocaleUpperCase(locale) : letter.toLocaleLowerCase(locale);
      return changed.length === letter.length ? changed : letter;
    });
  };
  // The odd ones first, which are nobody's name.
  const patterns: ((index: number) => boolean)[] = [
    (at) => at > 0,
    (at) => at < last,
    () => true,
    () => false,
  ];
  const chosen = patterns.filter((pattern) => ![one, other].includes(cased(pattern, 'en'))).slice(0, 2);
  return [...new Set(chosen.flatMap((pattern) => [cased(pattern, 'en'), cased(pattern, 'tr')]))];
}
