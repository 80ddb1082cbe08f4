import { Injectable } from '@nestjs/common';
import type { OnModuleInit } from '@nestjs/common';
import { Eta } from 'eta';
import { LINK_TOPICS, NOTICE_TOPICS } from '@perennial/domain/users';
import type { Letter } from '@perennial/domain/users';
import { decodeText, Issuer, MAIL_LANGUAGES, Settings } from '@perennial/platform/config';
import type { MailContent } from '@perennial/platform/mail';
import { faultyTemplate, readOwnFile, readPageFile } from '../pages/page-files';
import { en } from './words-en';
import { zh } from './words-zh';

type Written = Required<Omit<Letter, 'linkId'>>;
type Template = (data: object) => string;

interface Link {
  readonly url: string;
  readonly expiresAt: number;
}

const WORDS = { en, zh };

const inUtc = (time: number): string => `${new Date(time).toISOString().slice(0, 16).replace('T', ' ')} UTC`;

/** Renders mail, from the operator's templates where there are any. The first line of the text is the subject. */
@Injectable()
export class MailRenderer implements OnModuleInit {
  private readonly templates = new Map<Letter['topic'], { text: Template; html?: Template }>();

  constructor(
    private readonly settings: Settings,
    private readonly issuer: Issuer,
  ) {}

  onModuleInit(): void {
    if (!this.settings.mail) return;
    for (const topic of [...LINK_TOPICS, ...NOTICE_TOPICS]) {
      const own = (ending: string): Template | undefined =>
        [`mail-${topic}${ending}`, `mail${ending}`]
          .map((file) => this.compile(file, readOwnFile(this.settings, file), topic))
          .find(Boolean);
      const builtIn = this.compile('mail.eta', readPageFile({}, 'templates', 'mail.eta'), topic) as Template;
      this.templates.set(topic, { text: own('.eta') ?? builtIn, html: own('.html.eta') });
    }
  }

  render(letter: Written, link?: Link): MailContent {
    const [data, templates] = [this.dataOf(letter, link), this.templates.get(letter.topic)];
    const [subject = '', ...lines] = (templates?.text(data) ?? '').trim().split(/\r?\n/);
    return { subject, text: `${lines.join('\n').trim()}\n`, html: templates?.html?.(data) };
  }

  private dataOf({ topic, userName, language, at }: Written, link?: Link): object {
    const facts = {
      topic,
      language,
      brand: this.settings.brandName,
      // A source of your own may allow a line break in it, which would end the subject.
      username: userName.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, ' '),
      time: inUtc(at),
      url: link?.url ?? `${this.issuer.url}/account`,
      expires: link && inUtc(link.expiresAt),
    };
    return { ...facts, text: WORDS[language][topic](facts) };
  }

  /** Each is tried once, so that a fault stops the start and loses no mail. */
  private compile(file: string, source: Buffer | undefined, topic: Letter['topic']): Template | undefined {
    if (!source) return undefined;
    try {
      const eta = new Eta(file.endsWith('.html.eta') ? {} : { autoEscape: false, autoTrim: false });
      const compiled = eta.compile(decodeText(source));
      const template: Template = (data) => eta.render(compiled, data);
      const link = LINK_TOPICS.some((each) => each === topic)
        ? { url: this.issuer.url, expiresAt: 0 }
        : undefined;
      for (const language of MAIL_LANGUAGES)
        template(this.dataOf({ topic, language, to: '', userName: 'sample', at: 0 }, link));
      return template;
    } catch (error) {
      throw faultyTemplate(file, error);
    }
  }
}
