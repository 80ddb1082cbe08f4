import { Injectable } from '@nestjs/common';
import { ClientStore, CONSOLE_CLIENT_ID } from '@perennial/domain/clients';
import { Sessions } from '@perennial/domain/sessions';
import { contextIn, Namesakes, NO_CONTEXT, SecondFactors, Users } from '@perennial/domain/users';
import type { Account, LoginContext } from '@perennial/domain/users';
import { Problem } from '../http/problem';

/** Tells whom a name in a URL means, where a user source may have several people of that name. */
@Injectable()
export class People {
  constructor(
    private readonly users: Users,
    private readonly namesakes: Namesakes,
    private readonly sessions: Sessions,
    private readonly factors: SecondFactors,
    private readonly clients: ClientStore,
  ) {}

  /** Throws 404 for nobody, and 409 where it takes a context to choose. */
  async one(name: string, context?: string): Promise<Account> {
    const [person, ...others] =
      context === undefined ? await this.named(name) : [await this.users.find(name, contextIn(context))];
    if (!person) throw Problem.notFound('user');
    if (others.length > 0) {
      const contexts = [person, ...others].map((each) => each?.context).join(', ');
      throw new Problem(409, `Several users have this name. Give one of these as login_context: ${contexts}`);
    }
    return person;
  }

  /** A source cannot be listed. So these are found by each client, and by the logins that have left a session or a factor. */
  async named(name: string): Promise<Account[]> {
    const { account, used } = await this.users.search(name, NO_CONTEXT);
    const people = account?.username === name ? [account] : [];
    if (used === undefined) return people;
    const stored = await this.storedContextsOf(name);
    const byClient = contextIn(used).clientId === undefined ? [] : await this.clientContexts();
    for (const context of [...stored.map(contextIn), ...byClient]) {
      const found = await this.users.find(name, context);
      if (found && !(await this.isAmong(people, found))) people.push(found);
    }
    return people;
  }

  /** Of the logins that have left a session or a factor under this name. */
  async storedContextsOf(name: string): Promise<string[]> {
    const logins = (await this.sessions.loginsOf(name)).map(({ context }) => context);
    return [...new Set([...logins, ...(await this.factors.contextsOf(name))])].sort();
  }

  /** Whether another source has the name, for the console or any client that an admin has registered. */
  async isKeptElsewhere(name: string): Promise<boolean> {
    const { account, used } = await this.users.search(name, NO_CONTEXT);
    if (account || contextIn(used).clientId === undefined) return account?.source.isManagedHere === false;
    for (const context of [{ ...NO_CONTEXT, clientId: CONSOLE_CLIENT_ID }, ...(await this.clientContexts())])
      if (await this.users.lookUp(name, context)) return true;
    return false;
  }

  private async isAmong(people: readonly Account[], { username, context }: Account): Promise<boolean> {
    for (const person of people)
      if (!(await this.namesakes.isAnothers(person, username, context))) return true;
    return false;
  }

  private async clientContexts(): Promise<LoginContext[]> {
    const contexts: LoginContext[] = [];
    for await (const { client } of this.clients.readAll())
      if (client && !client.archived && !client.settings.self_registered)
        contexts.push({ ...NO_CONTEXT, clientId: client.id });
    return contexts;
  }
}
