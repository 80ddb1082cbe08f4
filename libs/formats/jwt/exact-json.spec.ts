import { parseKeepingDigits } from './exact-json';

it('keeps the digits of long whole numbers, and changes nothing else', () => {
  const text = String.raw`{"12345678901234567891": [-12345678901234567891, "a\\", "\" 12345678901234567891", 0.12345678901234567891, 12345678901234567891e2, 7]}`;
  const [, ...others] = Object.values<unknown[]>(JSON.parse(text))[0];
  expect(parseKeepingDigits(text)).toEqual({ '12345678901234567891': [-12345678901234567891n, ...others] });
});
