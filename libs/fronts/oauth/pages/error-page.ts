import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import Negotiator from 'negotiator';
import { UserChangedError } from '@perennial/domain/access';
import { Issuer } from '@perennial/platform/config';
import { ErrorReporter } from '../core/error-reporter';
import { errors } from '../core/errors';
import type { Advice, OAuthError } from '../core/errors';
import { OAuthServer } from '../core/feature';
import { rawQueryOf, readParameters } from '../core/request/parameters';
import type { Parameters } from '../core/request/parameters';
import { LoginDetour, nextIn, switchUserLink, withNext } from '../login/login-detour';
import { Browser } from './browser';
import { PAGE_HEADERS } from './policy';
import { Renderer } from './renderer';

/** After these, the same request may well work. */
const PASSING: readonly Advice[] = ['server', 'throttled', 'stale', 'changed'];

/** Whether a person is asking, and not a program. Java's own client asks for HTML by default. */
export function wantsPage({ headers }: FastifyRequest): boolean {
  const preferred = new Negotiator({ headers }).mediaType(['application/json', 'text/html']);
  return preferred === 'text/html' && !headers['user-agent']?.startsWith('Java/');
}

/** Tells a user what went wrong in their language, and where they can go from here. */
@Injectable()
export class ErrorPage {
  constructor(
    private readonly server: OAuthServer,
    private readonly reporter: ErrorReporter,
    private readonly detour: LoginDetour,
    private readonly browser: Browser,
    private readonly renderer: Renderer,
    private readonly issuer: Issuer,
  ) {}

  /** For what one of our pages has thrown. */
  async show(thrown: unknown, request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const error = this.reporter.report(
      thrown instanceof UserChangedError ? errors.accountChanged() : thrown,
      request,
    );
    const parameters = await readParameters(request).catch((): Parameters => new Map());
    const next = this.detour.pending(request, parameters);
    const advice = adviceOn(error);
    const start = this.startOf(request, advice, parameters, nextIn(parameters) && next);
    // A link that has expired is its own start.
    const canRetry = PASSING.includes(advice) && !(advice === 'stale' && request.method !== 'POST');
    return this.render(error, request, reply, {
      locales: parameters.get('ui_locales') ?? this.detour.localesOf(next),
      retry: canRetry ? start : undefined,
      switchUser: advice === 'not_allowed' ? switchUserLink(start && this.detour.nextFor(start)) : undefined,
    });
  }

  /** For a path that no route has. One that differs from a page's in case or slashes leads to that. */
  showUnknown(request: FastifyRequest, reply: FastifyReply): FastifyReply {
    const path = request.url.replace(/\?.*/s, '').replace(/\/+/g, '/').replace(/\/$/, '');
    const page = path.startsWith(this.issuer.path) ? path.slice(this.issuer.path.length).toLowerCase() : '';
    reply.headers(PAGE_HEADERS);
    return request.method === 'GET' && this.server.pages.has(page)
      ? this.browser.goTo(request, reply, withQueryOf(request, page), 302)
      : this.render(errors.noSuchPage(), request, reply);
  }

  /** For a failure outside our pages. */
  showOutage(status: number, request: FastifyRequest, reply: FastifyReply): FastifyReply {
    return this.render(errors.unavailable(), request, reply.headers(PAGE_HEADERS), {}, status);
  }

  /** Where the user began what has failed, under the issuer. */
  private startOf(
    request: FastifyRequest,
    advice: Advice,
    parameters: Parameters,
    next: string | undefined,
  ): string | undefined {
    const path = (request.routeOptions.url ?? '').slice(this.issuer.path.length);
    const page = this.server.pages.get(path);
    const form = request.method === 'POST' ? parameters : undefined;
    const failure = {
      advice,
      form,
      page: form ? withNext(path, next) : withQueryOf(request, path),
      target: next && this.detour.targetOf(next),
    };
    return page?.restartAt ? page.restartAt(failure) : page && failure.page;
  }

  private render(
    error: OAuthError,
    request: FastifyRequest,
    reply: FastifyReply,
    ways: { readonly locales?: string; readonly retry?: string; readonly switchUser?: string } = {},
    status: number = error.status,
  ): FastifyReply {
    reply.code(status).headers(error.details.headers ?? {});
    return this.renderer.send(request, reply, 'error', {
      ...ways,
      error: error.error,
      description: error.description,
      advice: adviceOn(error),
      requestId: request.id,
    });
  }
}

function adviceOn({ status, details }: OAuthError): Advice {
  return details.advice ?? (status >= 500 ? 'server' : 'request');
}

function withQueryOf(request: FastifyRequest, page: string): string {
  const query = rawQueryOf(request);
  return query === '' ? page : `${page}?${query}`;
}
