// What a test file has started is stopped when the file is done, last first.

const registry = globalThis as { cleanUps?: (() => unknown)[] };
const cleanUps = (registry.cleanUps ??= []);

export function afterFile(cleanUp: () => unknown) {
  cleanUps.push(cleanUp);
}

afterEach(() => {
  jest.restoreAllMocks();
});

afterAll(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
}, 120_000);
