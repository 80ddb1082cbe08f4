// What keyboards, input methods and copy-and-paste do to a text. The console uses this library too.

/** Without the two joiners, which Persian and emoji need. */
const INVISIBLE = /[\u00ad\u200b\u2060\ufeff\p{Bidi_Control}]/gu;
/** With those of Chinese, Japanese and Arabic keyboards. */
const SEPARATORS = /[,，、；،\r\n]/;

export function hasInvisible(text: string): boolean {
  return text.search(INVISIBLE) !== -1;
}

export function withoutInvisible(text: string): string {
  return text.replace(INVISIBLE, '');
}

/** Without what a paste brings along unseen. */
export function tidy(text: string): string {
  return withoutInvisible(text).trim();
}

/** The items of a list with commas, or with one on each line. */
export function itemsIn(list: string): string[] {
  return list.split(SEPARATORS).map(tidy).filter(Boolean);
}

/** Where spaces separate them too. */
export function wordsIn(list: string): string[] {
  return itemsIn(list).flatMap((item) => item.split(/\s+/));
}

/** A name as a plain keyboard types it. Case and accents stay. Digests of this are stored, so it may not change. */
export function plainName(name: string): string {
  return name
    .replace(/[‘’ʼ´`]/g, "'")
    .replace(/\p{Default_Ignorable_Code_Point}/gu, '')
    .normalize('NFKC')
    .replace(/[\u2010-\u2015\u2212]/g, '-')
    .replace(/。/g, '.')
    .replace(/\s+/g, ' ')
    .trim();
}
