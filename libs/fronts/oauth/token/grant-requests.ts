import { Injectable } from '@nestjs/common';
import { withMethod } from '@perennial/domain/sessions';
import type { AccessToken } from '@perennial/domain/tokens';
import { Users } from '@perennial/domain/users';
import type { Account, User } from '@perennial/domain/users';
import type { Caller } from '../core/client-authenticator';
import { requestedResources } from '../core/request/audience';
import { DirectLogin } from './direct-login';
import type { Asked } from './direct-login';
import type { Grant, GrantRequest } from './grant';
import { GrantCompletion } from './grant-completion';

/** Makes the request that a grant is given, with the two functions by which it finds a user and issues a token. */
@Injectable()
export class GrantRequests {
  constructor(
    private readonly users: Users,
    private readonly login: DirectLogin,
    private readonly completion: GrantCompletion,
  ) {}

  create(grant: Grant, { isPublic }: Caller, asked: Asked): GrantRequest {
    const { client, scope, parameters, address } = asked;
    let found: Account | undefined;
    const findUser = async (name: string): Promise<User | undefined> => {
      found = await this.users.lookUp(name, { clientId: client.id, parameters });
      return found?.enabled ? found : undefined;
    };
    const issue = async (user: User | null): Promise<AccessToken> => {
      if (user)
        return this.issueFor(user, grant, asked, user.username === found?.username ? found : undefined);
      const authentication = this.completion.newAuthentication(client, scope, parameters, null);
      return this.completion.issue(client, grant.type, authentication);
    };
    const resources = requestedResources(client, parameters);
    return { client, isPublic, parameters, scope, resources, address, findUser, issue };
  }

  /** A grant may have put the user together itself, with the name as it was typed and authorities of its own. */
  private async issueFor(user: User, grant: Grant, asked: Asked, found?: Account): Promise<AccessToken> {
    const stranger = this.users.vouchedFor(user);
    const known =
      found ??
      (await this.users.lookUp(user.username, { clientId: asked.client.id, parameters: asked.parameters })) ??
      stranger;
    const base =
      known !== stranger && known.username === user.username ? known : { ...stranger, attributes: undefined };
    const named = { ...base, authorities: user.authorities, attributes: user.attributes ?? base.attributes };
    // Rules see every authority that the user has in one place or the other.
    const account = { ...known, authorities: [...new Set([...known.authorities, ...user.authorities])] };
    const methods = withMethod({ amr: 'custom', isSecondFactor: grant.satisfiesSecondFactor === true });
    return this.login.issue(asked, grant.type, { account, methods }, named);
  }
}
