import type { FastifyRequest } from 'fastify';
import Negotiator from 'negotiator';
import { en } from './en';
import { zh } from './zh';

export const MESSAGES = { en, 'zh-CN': zh };
export type Messages = typeof en;

/** `locales` is an app's `ui_locales`, which comes before the browser's own. */
export function languageOf({ headers }: FastifyRequest, locales = ''): keyof typeof MESSAGES {
  const known = [...locales.split(' '), ...new Negotiator({ headers }).languages()].find((tag) =>
    /^(en|zh)\b/i.test(tag),
  );
  return known?.toLowerCase().startsWith('zh') ? 'zh-CN' : 'en';
}

export function textFor(request: FastifyRequest, locales?: string): Messages {
  return MESSAGES[languageOf(request, locales)];
}

/** Puts the wait into the texts for a throttled user, so that an operator's own templates show it too. */
export function withWait(text: Messages, seconds: number): Messages {
  if (!(seconds > 0)) return text;
  const minutes = Math.ceil(seconds / 60);
  const format = new Intl.RelativeTimeFormat(text.language);
  const throttled = text.throttledUntil(
    minutes < 120 ? format.format(minutes, 'minute') : format.format(Math.ceil(minutes / 60), 'hour'),
  );
  return {
    ...text,
    problems: { ...text.problems, throttled },
    errorAdvice: { ...text.errorAdvice, throttled },
  };
}
