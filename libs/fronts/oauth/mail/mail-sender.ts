import { Injectable } from '@nestjs/common';
import { UserLinks } from '@perennial/domain/users';
import type { Letter } from '@perennial/domain/users';
import type { MailSettings } from '@perennial/platform/config';
import { sendMail } from '@perennial/platform/mail';
import type { MailError } from '@perennial/platform/mail';
import { Log } from '@perennial/platform/observability';
import { MailRenderer } from './mail-renderer';

/** Turns a letter into a mail. It throws to have it tried again. */
@Injectable()
export class MailSender {
  constructor(
    private readonly links: UserLinks,
    private readonly renderer: MailRenderer,
    private readonly log: Log,
  ) {}

  async send(settings: MailSettings, letter: Letter, signal: AbortSignal): Promise<void> {
    const { to, linkId, language = settings.language } = letter;
    const link = linkId === undefined ? undefined : await this.links.copyFor(linkId, to);
    // It has been used or voided while the letter waited.
    if (linkId !== undefined && !link) return;
    const userName = link?.userName ?? letter.userName;
    try {
      await sendMail(settings, to, this.renderer.render({ ...letter, userName, language }, link), signal);
    } catch (error) {
      const { outcome = 'not sent', message } = error as Partial<MailError>;
      if (link && outcome !== 'unknown') await this.links.removeCopy(link.id);
      if (outcome !== 'refused for good') throw error;
      this.log.warn('A mail has been refused, and is not sent again', {
        user_name: userName,
        reason: message,
      });
      this.log.security('mail_refused', { user_name: userName });
    }
  }
}
