import { Injectable } from '@nestjs/common';
import { commitUnderLocks } from '@perennial/domain/issued';
import {
  emailIdOf,
  isVerified,
  mailboxOf,
  MAX_NAME_UNITS,
  nameKeyOf,
  NO_CONTEXT,
  TypedNames,
  UserLinks,
  UserMail,
  Users,
  UserStore,
} from '@perennial/domain/users';
import type { StoredUser } from '@perennial/domain/users';
import { Settings } from '@perennial/platform/config';
import type { MailLanguage } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import type { EventOrigin } from '@perennial/platform/observability';
import { MessageKind, Outbox } from '@perennial/platform/outbox';
import type { Delivery, MessageHandler } from '@perennial/platform/outbox';
import { sha256 } from '@perennial/platform/secrets';
import { Throttle } from '@perennial/platform/throttle';
import type { Counter } from '@perennial/platform/throttle';
import { isAdmin } from './rules/admin.rule';

export interface ForgotForm {
  readonly typed: string;
  /** The same only if one form is sent again. */
  readonly formId: string;
  readonly language: MailLanguage;
  readonly origin: EventOrigin & { readonly address: string };
}

/** What was typed is kept only as digests, since it may be a password. */
interface ResetRequest extends Omit<ForgotForm, 'typed'> {
  readonly key: string;
  readonly exact: string;
}

const LINK_MS = 3_600_000;
const RESET_REQUEST = new MessageKind<ResetRequest>('reset request', LINK_MS);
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
  async add({ typed, ...form }: ForgotForm): Promise<void> {
    const limit = ADDRESS_FACTOR * this.settings.maxFailures;
    await this.throttle.spend([{ subject: ['resets from', form.origin.address], limit }]);
    if (typed.length > MAX_NAME_UNITS) return;
    const payload = { ...form, key: nameKeyOf(typed), exact: sha256(typed) };
    await this.database.transaction((transaction) =>
      this.outbox.add(transaction, RESET_REQUEST, [{ destination: 'users', payload }]),
    );
  }

  async deliver({ payload }: Delivery<ResetRequest>): Promise<void> {
    const userName = await this.names.meantByDigests(payload);
    if (userName === undefined || !(await this.users.find(userName, NO_CONTEXT))?.source.isManagedHere)
      return;
    const isSent = await commitUnderLocks(this.database, [{ userName }], async (transaction) => {
      const user = await this.store.find(transaction, userName);
      if (!user || !(await this.mayBeSentOne(transaction, user))) return false;
      if (!(await this.throttle.take(transaction, countersOf(user, payload)))) return false;
      // An invitation stays, or any stranger could void it by typing the name.
      await this.links.voidAllOf(transaction, [user], user.passwordHash === null ? ['forgot'] : undefined);
      const links = await this.links.add(transaction, [user], 'forgot', Date.now() + LINK_MS);
      await this.mail.sendLinks(
        transaction,
        links.map((link) => ({ ...link, topic: 'forgot' })),
        payload.language,
      );
      return true;
    });
    if (isSent) this.log.security('password_reset_requested', { ...payload.origin, user_name: userName });
  }

  private async mayBeSentOne(transaction: Transaction, user: StoredUser): Promise<boolean> {
    const { username, enabled, attributes, passwordHash, hasEmailFromNarrowAdmin } = user;
    // A password would free them from their provider, which may have disabled them.
    if (user.upstream) return false;
    if (!enabled || mailboxOf(attributes) === undefined) return false;
    if (hasEmailFromNarrowAdmin && isAdmin(user)) {
      this.log.warnOnce(
        `reset ${username}`,
        'An admin gets no reset at an address that a narrow admin has set',
        {
          user_name: username,
        },
      );
      return false;
    }
    // Their invitation may have been withdrawn because it went to the wrong address.
    return (
      passwordHash !== null || isVerified(attributes, 'email') || this.links.hasAdmins(transaction, username)
    );
  }
}

/** Mails are counted for as long as a link lives, so that whoever is refused another has one that works. */
function countersOf({ subject, attributes }: StoredUser, { formId }: ResetRequest): Counter[] {
  const mailbox = emailIdOf(attributes) ?? '';
  return [
    { subject: ['resets of', subject, mailbox], limit: 3, windowMs: LINK_MS },
    { subject: ['resets to', mailbox], limit: 10, windowMs: LINK_MS },
    // The mail of a second click would void that of the first.
    { subject: ['resets by', formId, subject], limit: 1, windowMs: 60_000 },
  ];
}
