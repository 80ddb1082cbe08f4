import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import pino from 'pino';
import type { DestinationStream, Logger } from 'pino';
import type { PinoPretty } from 'pino-pretty';
import { EVENTS } from './events';
import type { EventFields, EventListener, SecurityEvent } from './events';
import { LossyOutput } from './lossy-output';

/** Flat values only, so that no request, row or driver error can be logged whole by mistake. */
export type LogFields = Readonly<Record<string, string | number | boolean | null | undefined>>;

function lineFormat(): (json: string) => string {
  if (!process.stderr.isTTY) return (json) => json;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a terminal pays for loading it
  const { prettyFactory } = require('pino-pretty') as { prettyFactory: typeof PinoPretty.prettyFactory };
  return prettyFactory({ singleLine: true });
}

function lossNotice(lines: number): string {
  const time = new Date().toISOString();
  return `${JSON.stringify({ level: 'warn', time, lines, msg: 'Log lines could not be written, and are lost' })}\n`;
}

function standardError(): DestinationStream {
  const format = lineFormat();
  const output = new LossyOutput(process.stderr, (lines) => format(lossNotice(lines)));
  return { write: (json) => output.write(format(json)) };
}

/** JSON lines on standard error, or readable ones when that is a terminal. */
export class Log {
  private readonly logger: Logger;
  private readonly recentlyLogged = new LRUCache<string, true>({ max: 1000, ttl: 60_000 });

  private readonly listeners: EventListener[] = [];

  constructor(level: string) {
    const formatters = { level: (label: string): object => ({ level: label }) };
    this.logger = pino(
      { level, base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters },
      standardError(),
    );
  }

  get isDebugging(): boolean {
    return this.logger.isLevelEnabled('debug');
  }

  debug(message: string, fields: LogFields = {}): void {
    this.logger.debug(fields, message);
  }

  info(message: string, fields: LogFields = {}): void {
    this.logger.info(fields, message);
  }

  warn(message: string, fields: LogFields = {}): void {
    this.logger.warn(fields, message);
  }

  /** For a condition that every request may run into: logged at most once a minute for each `subject`. */
  warnOnce(subject: string, message: string, fields: LogFields = {}): void {
    // By digest, so that a long subject takes no more room.
    const key = hash('sha256', subject);
    if (this.recentlyLogged.has(key)) return;
    this.recentlyLogged.set(key, true);
    this.warn(message, fields);
  }

  /** Nothing has failed, but the operator must act. It shows at every level but `silent`. */
  alarm(message: string, fields: LogFields = {}): void {
    this.logger.error(fields, message);
  }

  error(message: string, cause: unknown, fields: LogFields = {}): void {
    const error = cause instanceof Error ? (cause.stack ?? cause.message) : typeof cause;
    this.logger.error({ ...fields, error }, message);
  }

  security(event: SecurityEvent, fields: EventFields): void {
    for (const listener of this.listeners) listener(event, fields);
    const { level } = EVENTS[event];
    if (this.logger.isLevelEnabled(level)) this.logger[level]({ event, ...fields }, 'security event');
  }

  /** It hears of every event, whatever the level, and must not throw. */
  onEvent(listener: EventListener): void {
    this.listeners.push(listener);
  }
}
