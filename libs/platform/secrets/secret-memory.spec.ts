import type { SecretHasher } from './secret-hasher';
import { SecretMemory } from './secret-memory';

it('hashes the secrets of 50,000 clients once each', async () => {
  let hashes = 0;
  const hasher = { verify: () => Promise.resolve(++hashes > 0) };
  const memory = new SecretMemory(hasher as unknown as SecretHasher);
  for (let round = 0; round < 2; round++)
    for (let client = 0; client < 50_000; client++) {
      const [secret, stored] = [`secret ${client}`, `hash ${client}`];
      if (!memory.remembers(secret, stored)) await memory.verify(String(client), secret, stored);
    }
  expect(hashes).toBe(50_000);
});
