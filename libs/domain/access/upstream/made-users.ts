import { randomInt } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { commitUnderLocks } from '@perennial/domain/issued';
import { TokenRevoker } from '@perennial/domain/tokens';
import {
  authoritiesFor,
  despiteOutage,
  Identities,
  identityIdOf,
  nameKeyOf,
  NO_CONTEXT,
  subjectOfBuiltIn,
  Users,
  UserStore,
} from '@perennial/domain/users';
import type { Identity, StoredUser, Upstream } from '@perennial/domain/users';
import { Database, DuplicateKeyError, Meta } from '@perennial/platform/database';
import { PROFILE_CLAIMS, ProviderError } from '@perennial/platform/providers';
import type { Profile } from '@perennial/platform/providers';
import { EndAccess } from '../end-access';
import { AuthorityLosses } from '../narrowing/authority-losses';

const MAX_HANDLE_LENGTH = 48;
/** They are stored in every token, whose column holds 64 KB. */
const MAX_AUTHORITIES_LENGTH = 8192;
const NUMBERED_NAMES = 5;

/** Makes a built-in user without a password of a person at a provider, and keeps them up to date. */
@Injectable()
export class MadeUsers {
  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly store: UserStore,
    private readonly identities: Identities,
    private readonly meta: Meta,
    private readonly losses: AuthorityLosses,
    private readonly endAccess: EndAccess,
    private readonly revoker: TokenRevoker,
  ) {}

  /** Gives their name. Undefined if another request has been quicker, with the name or with the person. */
  async make(upstream: Upstream, profile: Profile): Promise<string | undefined> {
    const [username, createdAt] = [await this.freeName(upstream, profile), Date.now()];
    const blank = {
      username,
      subject: subjectOfBuiltIn(username, createdAt),
      passwordHash: null,
      authorities: [],
      attributes: {},
      enabled: true,
      mustChangePassword: false,
      createdAt,
    };
    const { user, byGroups } = updated(blank, upstream, profile, []);
    await this.revoker.resume({ userName: username });
    try {
      await commitUnderLocks(this.database, [{ userName: username }], async (transaction) => {
        await this.identities.add(transaction, upstream, profile, user, byGroups);
        await this.store.insertAll(transaction, [user]);
        await this.meta.set(transaction, markOf(username), identityIdOf(upstream, profile));
      });
      return username;
    } catch (error) {
      if (error instanceof DuplicateKeyError) return undefined;
      throw error;
    }
  }

  /** Of a user who has only linked this identity, or has a password by now, nothing changes but the link's label. */
  async update(upstream: Upstream, profile: Profile, { id, user_name: userName }: Identity): Promise<void> {
    const revocations = await commitUnderLocks(this.database, [{ userName }], async (transaction) => {
      const identity = await this.identities.find(transaction, id);
      const before = await this.store.find(transaction, userName);
      if (!before?.upstream || before.subject !== identity?.subject) {
        if (identity) await this.identities.update(transaction, upstream, profile, []);
        return [];
      }
      const { user: after, byGroups } = updated(before, upstream, profile, identity.authorities);
      await this.store.update(transaction, after);
      await this.identities.update(transaction, upstream, profile, byGroups);
      return this.losses.record(transaction, [{ before, after }]);
    });
    await this.revoker.finishEach(revocations);
  }

  /** The provider has just shown that they no longer belong, so its earlier word ends now. */
  async disown({ id }: Upstream, { user_name: userName, subject }: Identity): Promise<void> {
    const revocations = await commitUnderLocks(this.database, [{ userName }], async (transaction) => {
      const user = await this.store.find(transaction, userName);
      if (user?.subject !== subject || user.upstream?.id !== id || user.upstream.epoch === 0) return [];
      await this.store.update(transaction, { ...user, upstream: { ...user.upstream, epoch: 0 } });
      return this.endAccess.record(transaction, [{ reach: 'everything', userName }]);
    });
    await this.revoker.finishEach(revocations);
  }

  /**
   * Such as `ann@google`. People choose their own handles, and services go by the name. So it is never that of a local
   * user, and never goes to a second person.
   */
  private async freeName(upstream: Upstream, profile: Profile): Promise<string> {
    const letters =
      (profile.handle ?? '')
        .replace(/@.*/s, '')
        .normalize('NFKC')
        .match(/[\p{L}\p{N}._-]/gu) ?? [];
    const handle =
      letters
        .slice(0, MAX_HANDLE_LENGTH)
        .join('')
        .replace(/^[._-]+/, '') || 'user';
    for (let number = 1; ; number++) {
      const suffix = number === 1 ? '' : `-${number <= NUMBERED_NAMES ? number : randomInt(1e9)}`;
      const name = `${handle}${suffix}@${upstream.id}`;
      const holder = await this.database.session((manager) => this.meta.get(manager, markOf(name)));
      const isTheirs = (holder ?? identityIdOf(upstream, profile)) === identityIdOf(upstream, profile);
      if (isTheirs && !(await despiteOutage(this.users.meantBy(name, NO_CONTEXT)))) return name;
    }
  }
}

const markOf = (name: string): string => `upstream_name:${nameKeyOf(name)}`;

/** The profile and the groups are the provider's. Other attributes and authorities are an admin's, and stay. */
function updated(
  before: StoredUser,
  upstream: Upstream,
  profile: Profile,
  earlierByGroups: readonly string[],
): { user: StoredUser; byGroups: string[] } {
  const byAdmin = before.authorities.filter((name) => !earlierByGroups.includes(name));
  const byGroups = authoritiesFor(upstream, profile).filter((name) => !byAdmin.includes(name));
  const authorities = [...byAdmin, ...byGroups];
  if (authorities.join().length > MAX_AUTHORITIES_LENGTH)
    throw new ProviderError(
      'faulty',
      `The user's groups are over ${MAX_AUTHORITIES_LENGTH} characters in all`,
    );
  const others = Object.entries(before.attributes).filter(([name]) => !PROFILE_CLAIMS.includes(name));
  const user = {
    ...before,
    authorities,
    attributes: { ...Object.fromEntries(others), ...profile.claims },
    upstream: { id: upstream.id, epoch: upstream.epoch, signedInAt: Date.now() },
  };
  return { user, byGroups };
}
