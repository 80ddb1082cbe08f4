import { Injectable } from '@nestjs/common';
import { callbackPathOf, startPathOf, UpstreamStore } from '@perennial/domain/users';
import { DatabaseUnavailableError } from '@perennial/platform/database';
import type { Feature, OAuthServer } from '../../core/feature';
import { readParameters } from '../../core/request/parameters';
import type { LoginVisit } from '../../pages/page';
import { CallbackPage } from './callback.page';
import { Departures } from './departures';
import { LinksPage } from './links.page';
import { LINKS_PATH, Setbacks } from './setbacks';
import { StartPage } from './start.page';

/** Signing in at an OpenID provider or GitHub. Until an admin adds one, no page shows anything of it. */
@Injectable()
export class UpstreamFeature implements Feature {
  static readonly providers = [CallbackPage, Departures, LinksPage, Setbacks, StartPage];

  constructor(
    private readonly upstreams: UpstreamStore,
    private readonly start: StartPage,
    private readonly callback: CallbackPage,
    private readonly links: LinksPage,
  ) {}

  install({ pages, loginPage, accountPage }: OAuthServer): void {
    pages
      .set(startPathOf(':id'), this.start)
      .set(callbackPathOf(':id'), this.callback)
      .set(LINKS_PATH, this.links);
    loginPage.add('upstreams', async (visit) => ({ upstreams: await this.buttonsFor(visit) }));
    accountPage.add('upstreams', async ({ session: { account } }) => ({
      providers: await this.links.providersOf(account),
      linksPage: account.upstream ? undefined : LINKS_PATH,
    }));
  }

  private async buttonsFor({ request, next }: LoginVisit): Promise<{ name: string; href: string }[]> {
    const upstreams = await this.upstreams.served().catch((error: unknown) => {
      // The form itself needs no database.
      if (error instanceof DatabaseUnavailableError) return [];
      throw error;
    });
    const parameters = await readParameters(request);
    // After a sign-out too, or the provider's session would bring the same user straight back.
    const wantsAnother = parameters.has('switch') || parameters.has('logout');
    const query = new URLSearchParams({ ...(next && { next }), ...(wantsAnother && { switch: '1' }) });
    return upstreams.map(({ id, name }) => ({
      name,
      href: query.size === 0 ? startPathOf(id) : `${startPathOf(id)}?${query.toString()}`,
    }));
  }
}
