// As a team has it that comes from Spring: on MySQL, with the tokens in Redis and the users in its own table.
import { createDatabase } from '../support/database';
import { start } from '../support/server';
import { hurry } from './hurried-user';
import { slowLine } from './slow-line';

it('takes a user of the user queries through every page, who clicks everything twice', async () => {
  const user = { username: 'ann', password: 'violet kettle harbour' };
  const database = await createDatabase();
  await database.script('CREATE TABLE staff (name VARCHAR(50), password VARCHAR(50))');
  await database.query('INSERT INTO staff VALUES (?, ?)', [user.username, `{noop}${user.password}`]);
  const line = await slowLine();
  const server = await start({
    database,
    settings: {
      PERENNIAL_ISSUER: line.url,
      PERENNIAL_USER_QUERY: 'SELECT name, password, 1 FROM staff WHERE name = :username',
      PERENNIAL_USER_AUTHORITIES_QUERY: "SELECT name, 'STAFF' FROM staff WHERE name = :username",
    },
  });
  line.target = server.url;
  await hurry(server, line, user);
  // Only an admin's token stays in the database.
  expect(await database.query('SELECT client_id FROM oauth_access_token')).toEqual([
    { client_id: 'perennial-admin' },
  ]);
});
