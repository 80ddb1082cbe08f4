import { AdminAccess } from '@perennial/fronts/admin';
import { Issuer, OperatorError, Settings } from '@perennial/platform/config';
import { adminClientNotice, adminUserNotice } from '../operations/credentials-notice';
import { FIRST_USER } from '../operations/start-up';
import { ADMIN_MODULES, withModules, WRITES } from './command-context';
import { print } from './output';

export function restoreAdminClient(options: { id?: string }): Promise<void> {
  return withModules(ADMIN_MODULES, WRITES, async (context) => {
    const { adminClientId, adminClientSecret } = context.get(Settings);
    const id = options.id ?? adminClientId;
    const configured = id === adminClientId ? adminClientSecret : undefined;
    const secret = await context.get(AdminAccess).restoreClient(id, configured);
    print(
      configured
        ? `The admin client ${id} works again, with PERENNIAL_ADMIN_CLIENT_SECRET.`
        : adminClientNotice(context.get(Issuer).url, id, secret),
    );
  });
}

export function restoreAdminUser(username: string = FIRST_USER): Promise<void> {
  return withModules(ADMIN_MODULES, WRITES, async (context) => {
    const access = context.get(AdminAccess);
    // The password first: the old one must never be enough by itself.
    const password = (await access.managesUser(username)) ? await access.restoreUser(username) : undefined;
    const hadFactor = await access.resetSecondFactor(username);
    if (password !== undefined) print(adminUserNotice(context.get(Issuer).url, username, password));
    if (hadFactor) print(`The second factor of ${username} has been removed.`);
    else if (password === undefined)
      throw new OperatorError(
        `${username} has no second factor to remove. Users come from PERENNIAL_USER_QUERY or a custom user source, so set the password and the authority there.`,
      );
  });
}
