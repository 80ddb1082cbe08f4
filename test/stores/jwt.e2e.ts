import type { TokenStore } from '@perennial/domain/tokens';
import { createDatabase } from '../support/database';
import { inParallel } from '../support/helpers';
import { migrate } from '../support/spring-database';
import { tokenStoreContract } from './contract';
import { openStore } from './open-store';

let stores: TokenStore[];
beforeAll(async () => {
  const database = await createDatabase();
  await migrate(database);
  stores = await inParallel(2, () =>
    openStore(database, { PERENNIAL_TOKEN_STORE: 'jwt', PERENNIAL_JWT_KEY: '123' }),
  );
});

tokenStoreContract(() => stores, 'unverified');
