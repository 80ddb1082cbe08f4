import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ClientDirectory } from '@perennial/domain/clients';
import { Log } from '@perennial/platform/observability';
import { Sessions } from '@perennial/domain/sessions';
import { ThrottledError } from '@perennial/platform/throttle';
import { Users } from '@perennial/domain/users';
import type { LoginResult } from '@perennial/domain/users';
import { callerAddress } from '../core/request/caller-address';
import { readParameters } from '../core/request/parameters';
import type { Parameters } from '../core/request/parameters';
import { Browser } from './browser';
import { describeClient } from './client-label';
import { LoginDetour } from './login-detour';
import { Renderer } from './renderer';

type Problem = 'bad_credentials' | 'disabled' | 'throttled' | 'stale_form';

@Injectable()
export class LoginPage {
  constructor(
    private readonly users: Users,
    private readonly sessions: Sessions,
    private readonly clients: ClientDirectory,
    private readonly browser: Browser,
    private readonly detour: LoginDetour,
    private readonly renderer: Renderer,
    private readonly log: Log,
  ) {}

  async show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return this.render(request, reply, await readParameters(request));
  }

  async submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const form = await readParameters(request);
    if (!this.browser.hasCsrfToken(request, form, 'csrf'))
      return this.render(request, reply.code(403), form, 'stale_form');
    let result: LoginResult;
    try {
      result = await this.users.authenticate(
        // As on Spring's login page. Phones add a space after a word that they complete.
        (form.get('username') ?? '').trim(),
        form.get('password') ?? '',
        callerAddress(request),
      );
    } catch (error) {
      if (!(error instanceof ThrottledError)) throw error;
      this.log.security('throttled', { request_id: request.id, address: request.ip });
      return this.render(
        request,
        reply.code(429).header('retry-after', error.retryAfterSeconds),
        form,
        'throttled',
      );
    }
    if ('failure' in result) return this.render(request, reply.code(401), form, result.failure);
    this.browser.setCookie(
      reply,
      'session',
      await this.sessions.start(result.account, await this.browser.lastSession(request)),
    );
    this.log.security('login_succeeded', {
      request_id: request.id,
      user_name: result.account.username,
      address: request.ip,
    });
    return this.detour.finish(request, reply, this.detour.pending(request, form));
  }

  private async render(
    request: FastifyRequest,
    reply: FastifyReply,
    parameters: Parameters,
    problem?: Problem,
  ): Promise<FastifyReply> {
    const next = this.detour.pending(request, parameters);
    const asked = new URLSearchParams(next && this.detour.queryOf(next));
    const clientId = asked.get('client_id');
    const client = clientId ? await this.clients.find(clientId) : undefined;
    return this.renderer.send(request, reply, 'login', {
      next,
      problem,
      asker: client && describeClient(client),
      username: (problem ? parameters.get('username') : asked.get('login_hint')) ?? '',
      locales: asked.get('ui_locales') ?? undefined,
      signedOut: parameters.has('logout'),
      csrf: this.browser.csrfToken(request, reply, 'csrf'),
    });
  }
}
