import { describeWith, mayStart } from '../support/private-server';
import { checkModel, TIME_LIMIT_MS } from './check';
import { mysqlStore } from './stores';

const engine = mayStart('mysql8') ? 'mysql8' : 'mariadb';

describeWith(engine)(`on ${engine}`, () => {
  it(
    'keeps what it has acknowledged',
    async () => checkModel(engine, await mysqlStore(engine)),
    TIME_LIMIT_MS,
  );
});
