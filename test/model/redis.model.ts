import { checkModel, TIME_LIMIT_MS } from './check';
import { redisStore } from './stores';

it(
  'keeps what it has acknowledged on Redis',
  async () => checkModel('redis', await redisStore()),
  TIME_LIMIT_MS,
);
