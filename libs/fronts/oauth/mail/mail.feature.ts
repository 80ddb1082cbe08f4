import { Injectable } from '@nestjs/common';
import { BULK_MAIL, MAIL } from '@perennial/domain/users';
import { Settings } from '@perennial/platform/config';
import { Log } from '@perennial/platform/observability';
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
    private readonly log: Log,
  ) {}

  install(): void {
    const { mail, issuer } = this.settings;
    if (!mail) return;
    if (issuer === undefined)
      this.log.warn('Links in mail lead to the address on which this server listens. Set PERENNIAL_ISSUER');
    for (const kind of [MAIL, BULK_MAIL])
      this.outbox.handle(kind, { deliver: ({ payload, signal }) => this.sender.send(mail, payload, signal) });
  }
}
