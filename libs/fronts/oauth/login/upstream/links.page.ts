import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { LastWayInError, UpstreamLinks } from '@perennial/domain/access';
import type { Session } from '@perennial/domain/sessions';
import { isAt, UpstreamStore } from '@perennial/domain/users';
import type { Account } from '@perennial/domain/users';
import { Log } from '@perennial/platform/observability';
import { eventFieldsOf } from '../../core/request/event-fields';
import { Browser } from '../../pages/browser';
import type { Page } from '../../pages/page';
import { CredentialForms } from '../credential-forms';
import type { FormHandler, FormVisit } from '../credential-forms';
import { Reproof } from '../reproof';
import { Departures } from './departures';
import { LINKS_PATH } from './setbacks';

interface ShownProvider {
  readonly id: string;
  readonly name: string;
  /** Who the user is there, if they are anybody. */
  readonly label?: string;
}

/** Where a user links their account at a provider to their own here, and undoes that. */
@Injectable()
export class LinksPage implements Page {
  constructor(
    private readonly upstreams: UpstreamStore,
    private readonly links: UpstreamLinks,
    private readonly departures: Departures,
    private readonly forms: CredentialForms,
    private readonly reproof: Reproof,
    private readonly browser: Browser,
    private readonly log: Log,
  ) {}

  show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return this.serve(request, reply, (visit) => this.render(visit));
  }

  submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return this.serve(request, reply, (visit) =>
      this.change(visit).catch((error: unknown) => {
        if (error instanceof LastWayInError) return this.render(visit, 'last_link');
        throw error;
      }),
    );
  }

  /** A user whom a provider has made has that one alone. */
  async providersOf(account: Account): Promise<ShownProvider[]> {
    const all = (await this.upstreams.served()).filter(({ id }) => id === (account.upstream?.id ?? id));
    const identities = all.length > 0 ? await this.links.of(account) : [];
    return all.map((upstream) => ({
      id: upstream.id,
      name: upstream.name,
      label: identities.find((each) => isAt(upstream, each))?.label,
    }));
  }

  private serve(request: FastifyRequest, reply: FastifyReply, handle: FormHandler): Promise<FastifyReply> {
    return this.forms.serveSignedIn(request, reply, LINKS_PATH, async (visit) =>
      visit.holder.account.upstream || (await this.upstreams.served()).length === 0
        ? this.browser.goTo(request, reply, '/account')
        : handle(visit),
    );
  }

  private async change(visit: FormVisit): Promise<FastifyReply> {
    const { request, reply, form } = visit;
    const session = visit.holder as Session;
    const [toUnlink, upstream] = [form.get('unlink'), await this.upstreams.servedAs(form.get('link') ?? '')];
    // Enter chooses no button.
    const problem = upstream || toUnlink !== undefined ? await this.reproof.problemIn(visit) : 'no_action';
    if (problem) return this.render(visit, problem);
    if (upstream)
      return this.departures.send(request, reply, upstream, {
        sessionId: session.id,
        prompt: 'select_account',
      });
    if (await this.links.unlink(session, toUnlink ?? ''))
      this.log.security('provider_unlinked', {
        ...eventFieldsOf(request),
        user_name: session.account.username,
      });
    return this.browser.goTo(request, reply, '/account?done=provider_unlinked');
  }

  private async render(visit: FormVisit, problem?: string): Promise<FastifyReply> {
    return this.forms.render(visit, 'upstream-links', {
      problem,
      providers: await this.providersOf(visit.holder.account),
    });
  }
}
