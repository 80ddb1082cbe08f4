import { Injectable } from '@nestjs/common';
import { ADMIN_AUTHORITY } from '@perennial/domain/clients';
import { LastLogins } from '@perennial/domain/events';
import {
  BuiltInSource,
  contextIn,
  Passkeys,
  SecondFactors,
  UserLinks,
  Users,
  UserStore,
} from '@perennial/domain/users';
import type { Account, Passkey, StoredUser } from '@perennial/domain/users';
import type { Page } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';
import { isoTime } from '../http/fields';
import { toJson } from '../http/json';
import { pageIn, pageRequest } from '../http/paging';
import type { PageQuery } from '../http/paging';
import { Problem } from '../http/problem';
import { People } from './people';
import { userFields } from './user.dto';
import type { AuthorityView, PasskeyView, UserQuery, UserView } from './user.dto';

export interface TaggedUser {
  readonly view: UserView;
  /** Only a built-in user has one. */
  readonly etag?: string;
}

/** It differs for a user who is made again under the name. The password is in it only as a salted slow hash. */
export function etagOf(user: StoredUser): string {
  return `"${sha256(toJson([userFields(user), user.createdAt, user.passwordHash])).slice(0, 27)}"`;
}

export function assertBuiltIn(users: Users): void {
  if (!users.anySource('isManagedHere'))
    throw new Problem(
      409,
      'Users come from PERENNIAL_USER_QUERY or a custom user source. List and change them where they are kept',
    );
}

function passkeyView({ name, works, signsInAlone, created_at, used_at }: Passkey): PasskeyView {
  return {
    name,
    works,
    signs_in_alone: signsInAlone,
    create_time: isoTime(Number(created_at)),
    last_used_at: isoTime(used_at && Number(used_at)),
  };
}

/** Reads users for an admin. */
@Injectable()
export class UserViews {
  constructor(
    private readonly users: Users,
    private readonly people: People,
    private readonly store: UserStore,
    private readonly source: BuiltInSource,
    private readonly factors: SecondFactors,
    private readonly passkeys: Passkeys,
    private readonly logins: LastLogins,
    private readonly links: UserLinks,
  ) {}

  async list(query: UserQuery): Promise<Page<UserView>> {
    assertBuiltIn(this.users);
    const filter = { name: query.search, text: query.q, authority: query.authority };
    const page = await this.store.page(pageRequest(query), filter);
    return { ...page, items: await this.viewsOfBuiltIn(page.items) };
  }

  async get(username: string, context?: string): Promise<TaggedUser> {
    const account = await this.users.find(username, contextIn(context));
    if (account && !account.source.isManagedHere)
      return { view: await this.view(account, await this.logins.ofExternal(account)) };
    const stored = account && (await this.store.findUser(username));
    if (!stored) throw Problem.notFound('user');
    return this.ofBuiltIn(stored);
  }

  async namesakes(username: string): Promise<UserView[]> {
    const views: UserView[] = [];
    for (const { context } of await this.people.named(username))
      views.push((await this.get(username, context)).view);
    if (views.length === 0) throw Problem.notFound('user');
    return views;
  }

  async authorities(query: PageQuery): Promise<Page<AuthorityView>> {
    const counts = this.users.anySource('isManagedHere') ? await this.store.countByAuthority() : [];
    const all = [...new Map([[ADMIN_AUTHORITY, 0], ...counts])].map(([name, users]) => ({ name, users }));
    return pageIn(all, pageRequest(query), ({ name }) => name);
  }

  async ofBuiltIn(user: StoredUser): Promise<TaggedUser> {
    const [view] = await this.viewsOfBuiltIn([user]);
    return { view: view as UserView, etag: etagOf(user) };
  }

  private async viewsOfBuiltIn(users: readonly StoredUser[]): Promise<UserView[]> {
    const [lastLoginOf, expiries] = [await this.logins.ofBuiltIn(users), await this.links.expiriesOf(users)];
    const views: UserView[] = [];
    for (const user of users) {
      const account = this.source.accountOf(user);
      // The account says which attributes may be shown, and the row has all their digits.
      const shown = Object.entries(user.attributes).filter(([name]) =>
        Object.hasOwn(account.attributes, name),
      );
      views.push({
        ...(await this.view(account, lastLoginOf(user))),
        attributes: Object.fromEntries(shown),
        has_password: user.passwordHash !== null,
        link_expires_at: isoTime(expiries.get(user.username)),
        create_time: isoTime(user.createdAt),
      });
    }
    return views;
  }

  private async view(user: Account, lastLoginAt: number | null): Promise<UserView> {
    const isEnrolled = await this.factors.isEnrolled(user);
    return {
      ...userFields(user),
      has_password: null,
      link_expires_at: null,
      second_factor: isEnrolled,
      passkeys: isEnrolled ? (await this.passkeys.of(user)).map(passkeyView) : [],
      recovery_codes_left: isEnrolled ? await this.factors.recoveryCodesLeft(user) : null,
      built_in: user.source.isManagedHere,
      create_time: null,
      login_context: user.source.isManagedHere ? null : (user.context ?? null),
      last_login_at: isoTime(lastLoginAt),
      upstream: user.upstream?.id ?? null,
      upstream_login_at: isoTime(user.upstream?.signedInAt),
    };
  }
}
