import iconv from 'iconv-lite';

const SAMPLE_BYTES = 256 * 1024;
/** The lead bytes of the 3,755 most common characters. */
const COMMON = { first: 0xb0, last: 0xd7 };
const PUNCTUATION = [0xa1, 0xa3];
/** Korean syllables have the same bytes as the first two thirds of those. */
const KOREAN = { last: 0xc8, telling: 10 };

export function isCodePage(name: string): boolean {
  return !/^(base64|hex)$/i.test(name) && iconv.encodingExists(name);
}

/** Undefined if the bytes are no text in that encoding. */
export function decodeCodePage(bytes: Buffer, name: string): string | undefined {
  const text = iconv.decode(bytes, name);
  return text.includes('\uFFFD') || text.includes('\0') ? undefined : text;
}

/**
 * Most text in other code pages is valid GBK too. But it comes out as rare characters, or as single ones within Latin words.
 * So this says yes only if most characters are common ones, and stand where Chinese would.
 */
export function looksLikeGbk(bytes: Buffer): boolean {
  const text = bytes.toString('latin1');
  const start = Math.max(0, text.search(/[\x80-\xff]/) - 1);
  const sample = text.slice(start, start + SAMPLE_BYTES);
  const common: string[] = [];
  let all = 0;
  for (const { 0: run, index } of sample.matchAll(/(?:[\x80-\xff][^])+/g)) {
    const characters = run.match(/[^]{2}/g) ?? [];
    all += characters.length;
    const neighbours = sample.charAt(index - 1) + sample.charAt(index + run.length);
    if (characters.length > 1 || !/[a-z]/i.test(neighbours))
      for (const character of characters) if (isCommon(character)) common.push(character);
  }
  const mayBeKorean =
    new Set(common).size >= KOREAN.telling && common.every((pair) => pair.charCodeAt(0) <= KOREAN.last);
  return common.length > all / 2 && !mayBeKorean;
}

function isCommon(pair: string): boolean {
  const [lead, trail] = [pair.charCodeAt(0), pair.charCodeAt(1)];
  return trail >= 0xa1 && ((lead >= COMMON.first && lead <= COMMON.last) || PUNCTUATION.includes(lead));
}
