import fc from 'fast-check';
import iconv from 'iconv-lite';
import { looksLikeGbk } from './code-pages';
import { guarded, unguarded } from './guard';

it('takes off exactly the guard that it has put on', () => {
  const piece = fc.constantFrom("'", '"', '=', '-', '@', ';', '\t', '\n', ' ', 'a', '1E+17', '＋');
  fc.assert(
    fc.property(fc.string({ unit: piece }), (text) => {
      expect(guarded(text)).not.toMatch(/(^|[;\t\n])\s*[=\-@＋]/);
      expect(unguarded(guarded(text))).toBe(text);
    }),
    { seed: 1, numRuns: 3000 },
  );
});

it.each([
  ['gbk', 'zhang,张伟,A组,男\nwang,王玥,研发部（北京）', true],
  ['gb18030', 'ji,𠮷田,销售部', true],
  ['windows-1252', 'm,Müller\ne,Émile', false],
  ['windows-1252', 'c,Conceição\ng,Größe', false],
  ['windows-1251', 'i,Иван Петров\no,Олег', false],
  ['big5', 'c,陳大文,業務部\nl,林美玲,研發部', false],
  ['shift_jis', 'y,山田太郎,営業部', false],
  ['euc-kr', 'k,김민준,영업부\nl,이서연,개발팀', false],
])('takes %s text %j for GBK: %s', (encoding, text, isGbk) => {
  expect(looksLikeGbk(iconv.encode(`username,name\n${text}\n`, encoding))).toBe(isGbk);
});
