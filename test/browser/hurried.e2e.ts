import { start } from '../support/server';
import { hurry } from './hurried-user';
import { slowLine } from './slow-line';

it('takes a user on a slow line through every page, who clicks everything twice', async () => {
  const line = await slowLine();
  const server = await start({ settings: { PERENNIAL_ISSUER: line.url } });
  line.target = server.url;
  const user = await server.addUser();
  const { page, send } = await hurry(server, line, user);

  await page.goto(`${line.url}/account/password`);
  const password = 'violet kettle harbour';
  await send('Change password', {
    current_password: user.password,
    new_password: password,
    repeated_password: password,
  });
  expect(await page.innerText('[role=status]')).toMatch(/^Your password has been changed/);
});
