import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import type { EntityManager } from 'typeorm';
import type { Transaction } from '@perennial/platform/database';
import type { Profile } from '@perennial/platform/providers';
import { sha256 } from '@perennial/platform/secrets';
import type { Account } from '../account';
import type { Upstream } from './upstream';
import { IdentityEntity } from './upstream.entity';

export type Identity = Readonly<IdentityEntity>;
type Person = Pick<Account, 'username' | 'subject' | 'context'>;

/** A person is the provider's issuer and subject, never an email or a name. It is stored, so it may not change. */
export function identityIdOf(upstream: Upstream, { subject }: Profile): string {
  return sha256(JSON.stringify([issuerOf(upstream), subject]));
}

/** False once the upstream has been given another issuer. */
export function isAt(upstream: Upstream, { upstream_id, issuer_id }: Identity): boolean {
  return upstream_id === upstream.id && issuer_id === sha256(issuerOf(upstream));
}

/** Stores which of our users each person at a provider is. */
@Injectable()
export class Identities {
  async find(manager: EntityManager, id: string): Promise<Identity | undefined> {
    return (await manager.findOneBy(IdentityEntity, { id })) ?? undefined;
  }

  /** Those under their name and `sub`. Where users go by client, a namesake's may be among them. */
  of(manager: EntityManager, { username, subject }: Person): Promise<Identity[]> {
    return manager.find(IdentityEntity, {
      where: { user_name: username, subject },
      order: { upstream_id: 'ASC' },
    });
  }

  at(manager: EntityManager, upstreamId: string): Promise<Identity[]> {
    return manager.findBy(IdentityEntity, { upstream_id: upstreamId });
  }

  /** Throws `DuplicateKeyError` if it is somebody's already. */
  async add(
    transaction: Transaction,
    upstream: Upstream,
    profile: Profile,
    user: Person,
    authorities: readonly string[] = [],
  ): Promise<void> {
    await transaction.insert(IdentityEntity, {
      id: identityIdOf(upstream, profile),
      issuer_id: sha256(issuerOf(upstream)),
      ...latestOf(upstream, profile, authorities),
      user_name: user.username,
      subject: user.subject,
      login_context: user.context ?? null,
      created_at: Date.now(),
    });
  }

  async update(
    transaction: Transaction,
    upstream: Upstream,
    profile: Profile,
    authorities: readonly string[],
  ): Promise<void> {
    const id = identityIdOf(upstream, profile);
    await transaction.update(IdentityEntity, { id }, latestOf(upstream, profile, authorities));
  }

  async remove(
    transaction: Transaction,
    { id, subject }: Pick<Identity, 'id' | 'subject'>,
  ): Promise<boolean> {
    return Boolean((await transaction.delete(IdentityEntity, { id, subject })).affected);
  }

  /** For built-in users, whose `sub` is theirs alone. */
  async removeAllOf(transaction: Transaction, ...users: Person[]): Promise<void> {
    if (users.length === 0) return;
    const [user_name, subject] = [users.map(({ username }) => username), users.map((user) => user.subject)];
    await transaction.delete(IdentityEntity, { user_name: In(user_name), subject: In(subject) });
  }

  async followRename(transaction: Transaction, { username, subject }: Person, to: string): Promise<void> {
    await transaction.update(IdentityEntity, { user_name: username, subject }, { user_name: to });
  }
}

function issuerOf({ issuer }: Upstream): string {
  return issuer.replace(/\/$/, '');
}

function latestOf(
  { id }: Upstream,
  { claims, handle, subject }: Profile,
  authorities: readonly string[],
): Pick<IdentityEntity, 'upstream_id' | 'label' | 'authorities'> {
  const label = [...String(claims.email ?? handle ?? subject).toWellFormed()].slice(0, 256).join('');
  return { upstream_id: id, label, authorities: [...authorities] };
}
