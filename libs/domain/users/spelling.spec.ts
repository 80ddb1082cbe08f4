import { countedName, skeletonsOf, usualSpellings } from './spelling';
import { thirdSpellings } from './third-spellings';

const { compare } = new Intl.Collator('en', { sensitivity: 'base' });
const resemble = (one: string, other: string) =>
  skeletonsOf(one).includes(skeletonsOf(other)[0]) && skeletonsOf(other).includes(skeletonsOf(one)[0]);
const characters = Array.from({ length: 0x20000 }, (_, code) => String.fromCodePoint(code))
  .filter((each) => !/[\p{Cn}\p{Co}\p{Cs}가-힣]/u.test(each))
  .map((each) => `x${each}x`);

it("gives one skeleton and one count to all characters that Unicode's collation holds equal", () => {
  const sorted = characters.toSorted(compare);
  const equal = sorted.flatMap((each, index) =>
    index > 0 && compare(each, sorted[index - 1]) === 0 ? [[sorted[index - 1], each]] : [],
  );
  const isCountedApart = (counts: string[]) => !counts.includes('') && counts[0] !== counts[1];
  expect(equal.length).toBeGreaterThan(5000);
  expect(
    equal.filter(([one, other]) => !resemble(one, other) || isCountedApart([one, other].map(countedName))),
  ).toEqual([]);
});

it('takes a mark for a letter where its capital is one', () => {
  expect([skeletonsOf('ν\u0345κος'), countedName('ν\u0345κος')]).toEqual([['νκος', 'νικος'], '']);
});

it('has a name without what is invisible among its usual spellings', () => {
  expect(usualSpellings('राम\u200b')).toContain('राम');
});

// Their digests are stored.
it.each([
  ['Alice ', 'alice'],
  ['Bjørn  Ærø', 'bjorn aero'],
  ['Straße', 'strasse'],
  ['ΝΙΚΟΣ', 'νικος'],
  ['Иван', 'иван'],
  ['张伟', '张伟'],
])('keeps the skeleton of %s', (name, skeleton) => {
  expect(skeletonsOf(name)[0]).toBe(skeleton);
});

it('finds, from each character, the name that has its parts, with or without their marks', () => {
  const missed = characters.filter((typed) => {
    const parts = typed.normalize('NFKD');
    const stored = parts === typed ? [] : [parts, parts.replace(/\p{M}/gu, '')];
    return stored.some((name) => !skeletonsOf(typed).includes(skeletonsOf(name)[0]));
  });
  expect(missed).toEqual([]);
});

it.each([
  ['คำ', 'ค\u0e4d\u0e32', true],
  ['เก่ง', 'กเ่ง', true],
  ['राम', 'रम', true],
  ['เกง', 'โกง', false],
  ['anna', 'anne', false],
  ['张伟', '张玮', false],
])('takes %s and %s for alike: %s', (one, other, isAlike) => {
  expect([resemble(one, other), countedName(one) === countedName(other)]).toEqual([isAlike, isAlike]);
});

it.each([
  ['mike', 'Mike', ['mIKE', 'mİKE', 'MIKe', 'MİKe']],
  ['li', 'Li', ['lI', 'lİ', 'LI', 'Lİ']],
  ['anna', 'Anna', ['aNNA', 'ANNa']],
  ['иван', 'Иван', ['иВАН', 'ИВАн']],
  ['élodie', 'éLodie', ['élODIE', 'élODİE', 'éLODIe', 'éLODİe']],
  ['राम', 'रमा', ['राम\u093e\u093e']],
  ['josé', 'jose', []],
  ['Kate', '\u212aate', []],
  ['i1', 'I1', []],
])('finds third spellings beside %s and %s', (one, other, thirds) => {
  expect(thirdSpellings(one, other)).toEqual(thirds);
});
