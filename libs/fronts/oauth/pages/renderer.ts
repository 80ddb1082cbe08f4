import { readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { Injectable } from '@nestjs/common';
import type { OnModuleInit } from '@nestjs/common';
import { Eta } from 'eta';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { decodeText, Issuer, Settings } from '@perennial/platform/config';
import { clientNameIn } from './client-label';
import type { ClientLabel } from './client-label';
import { languageOf, MESSAGES, withWait } from './messages';
import { faultyTemplate, readPageFile } from './page-files';
import { policyFor } from './policy';

const PAGES = [
  'layout',
  'login',
  'consent',
  'consent-fields',
  'device',
  'device-consent',
  'account',
  'second-step',
  'password',
  'current-password',
  'link',
  'link-ended',
  'forgot',
  'totp',
  'totp-on',
  'totp-key',
  'new-phone',
  'recovery-codes',
  'recovered',
  'passkeys',
  'passkey-change',
  'passkey-fields',
  'passkey-login',
  'passkey-proof',
  'passkey-row',
  'passkey-script',
  'identity',
  'way-out',
  'form-state',
  'upstream-buttons',
  'upstream-rows',
  'upstream-links',
  'upstream-setback',
  'logout',
  'end-session',
  'form-post',
  'no-access',
  'error',
] as const;
export type Template = (typeof PAGES)[number];

const IMAGE_TYPES: Record<string, string> = {
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.webp': 'image/webp',
};

export interface Asset {
  readonly type: string;
  readonly content: Buffer;
}

interface PageData {
  /** An app's `ui_locales`. */
  readonly locales?: string;
  readonly asker?: ClientLabel;
  /** The only one that the page may run. */
  readonly script?: string;
  readonly scriptFetches?: boolean;
  readonly [name: string]: unknown;
}

/** Renders the pages, from the operator's templates where there are any. All files are read once, at start. */
@Injectable()
export class Renderer implements OnModuleInit {
  readonly assets: Readonly<Record<string, Asset>>;
  private readonly eta = new Eta();

  constructor(
    private readonly settings: Settings,
    private readonly issuer: Issuer,
  ) {
    const logo = settings.brandLogo ?? join(__dirname, 'assets', 'logo.svg');
    this.assets = {
      'pages.css': {
        type: 'text/css; charset=utf-8',
        content: readPageFile(settings, 'assets', 'pages.css'),
      },
      logo: { type: IMAGE_TYPES[extname(logo).toLowerCase()] ?? 'image/jpeg', content: readFileSync(logo) },
    };
  }

  /** Not in the constructor: after an error there, Nest leaves no way to close the database. */
  onModuleInit(): void {
    for (const page of PAGES) {
      try {
        this.eta.loadTemplate(
          `@${page}`,
          decodeText(readPageFile(this.settings, 'templates', `${page}.eta`)),
        );
      } catch (error) {
        throw faultyTemplate(`${page}.eta`, error);
      }
    }
  }

  send(request: FastifyRequest, reply: FastifyReply, page: Template, data: PageData): FastifyReply {
    const language = languageOf(request, data.locales);
    const { asker, script } = data;
    const text = withWait(MESSAGES[language], Number(reply.getHeader('retry-after')));
    const html = this.eta.render(`@${page}`, {
      ...data,
      language,
      text,
      client: asker && clientNameIn(text, asker),
      brand: this.settings.brandName,
      base: this.issuer.path,
    });
    return reply
      .headers({
        'content-language': language,
        vary: 'accept-language',
        'content-security-policy': policyFor(script, data.scriptFetches),
      })
      .type('text/html; charset=utf-8')
      .send(html);
  }
}
