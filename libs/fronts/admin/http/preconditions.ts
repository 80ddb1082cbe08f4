import { createParamDecorator } from '@nestjs/common';
import type { ExecutionContext } from '@nestjs/common';
import { ApiHeader } from '@nestjs/swagger';
import type { FastifyRequest } from 'fastify';
import { sha256 } from '@perennial/platform/secrets';
import { Problem } from './problem';

/** Documents `If-Match` on a route. */
export const Conditional = (): MethodDecorator =>
  ApiHeader({ name: 'If-Match', required: false, description: 'The ETag that you read' });

const RequestHeader = createParamDecorator(
  (name: string, context: ExecutionContext) =>
    context.switchToHttp().getRequest<FastifyRequest>().headers[name],
);
export const IfMatch = (): ParameterDecorator => RequestHeader('if-match');
export const IfNoneMatch = (): ParameterDecorator => RequestHeader('if-none-match');

export function etagFor(state: string): string {
  return `"${sha256(state).slice(0, 27)}"`;
}

export function changedSinceRead(what: string): Problem {
  return new Problem(412, `The ${what} has changed since you read it. Read it again`);
}

/** RFC 9110 13.1.1. A weak tag counts too: a proxy that compresses makes every tag weak. */
export function assertUnchanged(what: string, etag: string | undefined, ifMatch: string | undefined): void {
  if (ifMatch === undefined) return;
  const tags = ifMatch.split(',').map((tag) => tag.trim().replace(/^W\//, ''));
  if (etag === undefined || !(tags.includes('*') || tags.includes(etag))) throw changedSinceRead(what);
}
