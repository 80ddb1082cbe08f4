import { isUrl } from './is-url';

it('gives the same answers however often it is asked', () => {
  let refused = 0;
  for (let round = 0; round < 50_000; round++) if (!isUrl('https://Bücher.example/cb')) refused++;
  expect([refused, isUrl('/cb'), isUrl('https://')]).toEqual([0, false, false]);
});
