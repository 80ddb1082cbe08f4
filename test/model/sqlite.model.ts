import { checkModel, TIME_LIMIT_MS } from './check';
import { sqliteStore } from './stores';

it(
  'keeps what it has acknowledged on SQLite',
  async () => checkModel('sqlite', await sqliteStore()),
  TIME_LIMIT_MS,
);
