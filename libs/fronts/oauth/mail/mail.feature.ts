import { Injectable } from '@nestjs/common';
import { BULK_MAIL, MAIL } from '@perennial/domain/users';
import { Settings } from '@perennial/platform/config';
import { Outbox } from '@perennial/platform/outbox';
import type { Feature } from '../core/feature';
import { MailRenderer } from './mail-renderer';
import { MailSender } from './mail-sender';

/** Sends what `UserMail` has queued, if there is a mail server. */
@Injectable()
export class MailFeature implements Feature {
  static readonly providers = [MailRenderer, MailSender];

  constructor(
    private readonly sender: MailSender,
    private readonly outbox: Outbox,
    private readonly settings: Settings,
  ) {}

  install(): void {
    const { mail } = this.settings;
    if (!mail) return;
    for (const kind of [MAIL, BULK_MAIL])
      this.outbox.handle(kind, { deliver: ({ payload, signal }) => this.sender.send(mail, payload, signal) });
  }
}
