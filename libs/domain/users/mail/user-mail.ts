import { Injectable } from '@nestjs/common';
import { MAIL_LANGUAGES, Settings } from '@perennial/platform/config';
import type { MailLanguage } from '@perennial/platform/config';
import type { Transaction } from '@perennial/platform/database';
import { Outbox } from '@perennial/platform/outbox';
import type { Account } from '../account';
import { emailOf, mailboxOf } from '../email';
import type { NewLink } from '../links/user-links';
import { BULK_MAIL, MAIL } from './letter';
import type { Letter, LinkTopic, NoticeTopic } from './letter';

type Recipient = Pick<Account, 'username' | 'attributes'>;

/** Puts mail to users into the outbox, in the transaction of its cause. Without a mail server it does nothing. */
@Injectable()
export class UserMail {
  constructor(
    private readonly outbox: Outbox,
    private readonly settings: Settings,
  ) {}

  get isSetUp(): boolean {
    return this.settings.mail !== undefined;
  }

  /** `language` is that of the page on which they have done it themselves. */
  tell(
    transaction: Transaction,
    topic: NoticeTopic,
    users: readonly Recipient[],
    language?: MailLanguage,
  ): Promise<void> {
    const letters = users.flatMap(
      (user) => letterTo(mailboxOf(user.attributes), user, topic, language) ?? [],
    );
    return this.post(transaction, letters);
  }

  sendLinks(
    transaction: Transaction,
    links: readonly (NewLink & { readonly topic: LinkTopic })[],
    language?: MailLanguage,
  ): Promise<void> {
    const letters = links.flatMap(({ user, topic, id }) => {
      const letter = letterTo(emailOf(user.attributes), user, topic, language);
      return letter ? { ...letter, linkId: id } : [];
    });
    return this.post(transaction, letters);
  }

  private async post(transaction: Transaction, letters: readonly Letter[]): Promise<void> {
    if (!this.isSetUp) return;
    const messages = letters.map((payload) => ({ destination: 'smtp', payload }));
    await this.outbox.add(transaction, letters.length > 1 ? BULK_MAIL : MAIL, messages);
  }
}

function letterTo(
  to: string | undefined,
  { username, attributes: { locale } }: Recipient,
  topic: Letter['topic'],
  language?: MailLanguage,
): Letter | undefined {
  const tag = typeof locale === 'string' ? locale.toLowerCase().split(/[-_]/)[0] : undefined;
  const own = MAIL_LANGUAGES.find((each) => each === tag);
  return to === undefined
    ? undefined
    : { topic, to, userName: username, language: own ?? language, at: Date.now() };
}
