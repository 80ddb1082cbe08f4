import { Injectable } from '@nestjs/common';
import { commitUnderLocks } from '@perennial/domain/issued';
import { Settings } from '@perennial/platform/config';
import type { MailLanguage } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import type { EventOrigin } from '@perennial/platform/observability';
import { MessageKind, Outbox } from '@perennial/platform/outbox';
import type { Delivery, MessageHandler } from '@perennial/platform/outbox';
import { sha256 } from '@perennial/platform/secrets';
import { Throttle, ThrottledError } from '@perennial/platform/throttle';
import { nameKeyOf } from '../built-in/name-key';
import { TypedNames } from '../built-in/typed-names';
import type { StoredUser } from '../built-in/user-row';
import { UserStore } from '../built-in/user-store';
import { NO_CONTEXT } from '../context/login-context';
import { emailKeyOf, mailboxOf } from '../email';
import { UserMail } from '../mail/user-mail';
import { MAX_NAME_UNITS } from '../source';
import { Users } from '../users';
import { UserLinks } from './user-links';

/** What was typed is kept only as digests, since it may be a password. */
interface ResetRequest {
  readonly key: string;
  readonly exact: string;
  readonly language: MailLanguage;
  readonly origin: EventOrigin;
}

const LINK_MS = 3_600_000;
const RESET_REQUEST = new MessageKind<ResetRequest>('reset request', LINK_MS);
/** Counted for as long as a link lives, so that whoever is refused another has one that works. */
const MAILS = { perUser: 3, perMailbox: 10 };
/** Times `PERENNIAL_MAX_FAILURES`. A whole office may share an address. */
const ADDRESS_FACTOR = 3;

/** "Forgot password?". Whom it means is found out after the answer, so neither that nor its time tells who exists. */
@Injectable()
export class ResetRequests implements MessageHandler<ResetRequest> {
  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly store: UserStore,
    private readonly names: TypedNames,
    private readonly links: UserLinks,
    private readonly mail: UserMail,
    private readonly outbox: Outbox,
    private readonly throttle: Throttle,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {
    if (this.areTaken) outbox.handle(RESET_REQUEST, this);
  }

  get areTaken(): boolean {
    return this.mail.isSetUp && this.users.anySource('isManagedHere');
  }

  /** Throws `ThrottledError` if this address has asked too often. */
  async add(typed: string, language: MailLanguage, origin: EventOrigin & { address: string }): Promise<void> {
    const limit = ADDRESS_FACTOR * this.settings.maxFailures;
    await this.throttle.spend([{ subject: ['resets from', origin.address], limit }]);
    if (typed.length > MAX_NAME_UNITS) return;
    const payload = { key: nameKeyOf(typed), exact: sha256(typed), language, origin };
    await this.database.transaction((transaction) =>
      this.outbox.add(transaction, RESET_REQUEST, [{ destination: 'users', payload }]),
    );
  }

  async deliver({ payload }: Delivery<ResetRequest>): Promise<void> {
    const meant = await this.meantBy(payload);
    if (!meant || !canBeSentOne(meant)) return;
    const { username: userName } = meant;
    if (!(await this.users.find(userName, NO_CONTEXT))?.source.isManagedHere) return;
    if (!(await this.isWithinLimits(meant))) return;
    await commitUnderLocks(this.database, [{ userName }], async (transaction) => {
      const user = await this.store.find(transaction, userName);
      if (user?.subject !== meant.subject || !canBeSentOne(user)) return;
      const links = await this.links.replace(transaction, [user], 'forgot', Date.now() + LINK_MS);
      await this.mail.sendLinks(
        transaction,
        links.map((link) => ({ ...link, topic: 'forgot' })),
        payload.language,
      );
    });
    this.log.security('password_reset_requested', { ...payload.origin, user_name: userName });
  }

  /** As at a login, a name comes before an address. */
  private async meantBy({ key, exact }: ResetRequest): Promise<StoredUser | undefined> {
    const names = await this.names.namesWithKey(key);
    if (names === undefined) throw new Error('Users of an earlier release are still being given their keys');
    if (names.length === 0) return this.names.soleHolderOf(key);
    const name = names.length === 1 ? names[0] : names.find((each) => sha256(each) === exact);
    return name === undefined ? undefined : this.store.findUser(name);
  }

  private async isWithinLimits({ subject, attributes }: StoredUser): Promise<boolean> {
    try {
      await this.throttle.spend([
        { subject: ['resets of', subject], limit: MAILS.perUser, windowMs: LINK_MS },
        { subject: ['resets to', emailKeyOf(attributes) ?? ''], limit: MAILS.perMailbox, windowMs: LINK_MS },
      ]);
      return true;
    } catch (error) {
      if (error instanceof ThrottledError) return false;
      throw error;
    }
  }
}

function canBeSentOne({ enabled, attributes }: StoredUser): boolean {
  return enabled && mailboxOf(attributes) !== undefined;
}
