import { lookUpBy, whereIn } from './lookup';

it('keeps a statement of long keys well under a packet limit of 1 MB', async () => {
  const sizes: number[] = [];
  const find = lookUpBy<string>(String, async (keys) => {
    sizes.push(Buffer.byteLength(whereIn('SELECT 1', 'name', keys)[1].join('')));
    return keys;
  });
  const names = Array.from({ length: 64 }, (_, index) => `${index}${'名'.repeat(8000)}`);
  expect(await Promise.all(names.map(find))).toEqual(names.map((name) => [name]));
  expect(Math.max(...sizes)).toBeLessThan(512 * 1024);
});
