import { countedName, skeletonsOf, thirdSpelling } from './spelling';

const { compare } = new Intl.Collator('en', { sensitivity: 'base' });
const resemble = (one: string, other: string) =>
  skeletonsOf(one).includes(skeletonsOf(other)[0]) && skeletonsOf(other).includes(skeletonsOf(one)[0]);

it("gives one skeleton and one count to all characters that Unicode's collation holds equal", () => {
  const sorted = Array.from({ length: 0x20000 }, (_, code) => String.fromCodePoint(code))
    .filter((each) => !/[\p{Cn}\p{Co}\p{Cs}가-힣]/u.test(each))
    .map((each) => `x${each}x`)
    .sort(compare);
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

it.each([
  ['राम', 'रमा'],
  ['anna', 'anne'],
  ['张伟', '张玮'],
])('tells %s from %s', (one, other) => {
  expect(resemble(one, other)).toBe(false);
});

it.each([
  ['alice', 'Alice', 'aLice'],
  ['иван', 'Иван', 'иВан'],
  ['élodie', 'éLodie', 'élOdie'],
  ['josé', 'jose', undefined],
  ['a1', 'A1', undefined],
])('finds a third spelling beside %s and %s', (one, other, third) => {
  expect(thirdSpelling(one, other)).toBe(third);
});
