import { createParamDecorator } from '@nestjs/common';
import type { ExecutionContext } from '@nestjs/common';
import { ApiHeader } from '@nestjs/swagger';
import type { FastifyRequest } from 'fastify';
import { Problem } from './problem';

export const Conditional = (): MethodDecorator =>
  ApiHeader({ name: 'If-Match', required: false, description: 'The ETag that you read' });

export const IfMatch: () => ParameterDecorator = createParamDecorator(
  (_: unknown, context: ExecutionContext) =>
    context.switchToHttp().getRequest<FastifyRequest>().headers['if-match'],
);

/** RFC 9110 13.1.1. A weak tag counts too: a proxy that compresses makes every tag weak. */
export function assertUnchanged(what: string, etag: string, ifMatch: string | undefined): void {
  const tags = ifMatch?.split(',').map((tag) => tag.trim().replace(/^W\//, '')) ?? ['*'];
  if (!tags.includes('*') && !tags.includes(etag))
    throw new Problem(412, `The ${what} has changed since you read it. Read it again`);
}
