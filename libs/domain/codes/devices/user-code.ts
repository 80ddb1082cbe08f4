import { randomInt } from 'node:crypto';

/** RFC 8628 6.1: no vowels, so no words, and no digits to mistake for letters. Eight of them are 34 bits. */
const LETTERS = 'BCDFGHJKLMNPQRSTVWXZ';
const LENGTH = 8;
/** Normalizing can make a text eighteen times as long. */
const MAX_TYPED_LENGTH = 100;

export function newUserCode(): string {
  return asUserCode(Array.from({ length: LENGTH }, () => LETTERS[randomInt(LETTERS.length)]).join(''));
}

/** Any case, any dashes and spaces, and the full-width letters of a Chinese keyboard. */
export function asUserCode(typed: string): string {
  const letters = typed
    .slice(0, MAX_TYPED_LENGTH)
    .normalize('NFKC')
    .toUpperCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
  return `${letters.slice(0, LENGTH / 2)}-${letters.slice(LENGTH / 2)}`;
}
