import type { BrowserContextOptions, Page, Route } from 'playwright-core';
import type { Api } from '../support/api';
import { afterFile } from '../support/clean-up';
import { start } from '../support/server';
import type { SettingValues } from '../support/server';
import { DESKTOP, newPage, signIn } from './chromium';

export async function startWithConsole(settings: SettingValues = {}) {
  // The first start prints a password, which no test needs.
  const printing = jest.spyOn(process.stdout, 'write').mockReturnValue(true);
  return start({ settings: { PERENNIAL_CONSOLE: undefined, ...settings } }).finally(() =>
    printing.mockRestore(),
  );
}

/** The console as one admin sees it. */
export class ConsolePage {
  private visits = 0;

  private constructor(
    readonly page: Page,
    readonly problems: string[],
    readonly admin: { username: string; password: string },
    private readonly url: string,
  ) {}

  static async open(server: Api, options: BrowserContextOptions = DESKTOP, ownAdmin?: ConsolePage['admin']) {
    const admin = ownAdmin ?? (await server.addUser({ authorities: ['PERENNIAL_ADMIN'] }));
    const { page, problems } = await newPage({
      permissions: ['clipboard-read', 'clipboard-write'],
      ...options,
    });
    page.setDefaultTimeout(15_000);
    afterFile(() => page.unrouteAll({ behavior: 'ignoreErrors' }).catch(() => undefined));
    await page.goto(`${server.url}/console/`);
    await signIn(page, admin);
    await page
      .locator(ownAdmin ? 'main h1' : '.figures')
      .and(page.locator('.shell *'))
      .waitFor();
    return new ConsolePage(page, problems, admin, server.url);
  }

  /** Loads the console anew, whatever an earlier test has left unsaved. */
  async visit(hash: string) {
    const accept = (question) => question.accept();
    await this.page.unrouteAll({ behavior: 'ignoreErrors' });
    this.page.on('dialog', accept);
    await this.page.goto(`${this.url}/console/?${++this.visits}#/${hash}`);
    this.page.off('dialog', accept);
    await this.page.locator('h1').waitFor();
  }

  get dialog() {
    return this.page.getByRole('dialog').last();
  }

  field(label: string) {
    return this.page.getByLabel(label, { exact: true });
  }

  link(name: string) {
    return this.page.getByRole('link', { name, exact: true }).first();
  }

  /** In the topmost dialog, if there is one. */
  async press(name: string) {
    const within = (await this.dialog.count()) > 0 ? this.dialog : this.page;
    await within.getByRole('button', { name, exact: true }).first().click();
  }

  /** Presses a button, and the one of the same name in its dialog, which has to close. */
  async confirm(name: string) {
    await this.press(name);
    await this.dialog.waitFor();
    await this.press(name);
    await this.closed();
  }

  closed() {
    return this.dialog.waitFor({ state: 'detached' });
  }

  unfold(title: string) {
    return this.page.locator('summary', { hasText: title }).first().click();
  }

  seen(text: string | RegExp) {
    return this.page.getByText(text).filter({ visible: true }).first().waitFor();
  }

  announced(tone: 'success' | 'info' | 'warning' | 'problem', hasText: string | RegExp) {
    return this.page.locator(`[role=status] .${tone}`, { hasText }).waitFor();
  }

  /** Presses Save, and gives the body that is sent. */
  async save(method = 'PATCH') {
    const request = this.page.waitForRequest((each) => each.method() === method);
    await this.press('Save');
    await this.announced('success', 'Saved.');
    return (await request).postData()!;
  }

  /** Handles the next request of this method to the admin API. */
  async intercept(method: string, handle: (route: Route) => unknown, path = '') {
    let isSpent = false;
    await this.page.route(`**/admin/${path}**`, (route) => {
      if (isSpent || route.request().method() !== method) return route.fallback();
      isSpent = true;
      return handle(route);
    });
  }

  /** The server acts on the next such request, and its answer never arrives. */
  loseAnswer(method: string) {
    return this.intercept(method, (route) => route.fetch().then(() => route.abort()));
  }

  /** Holds the next such request back until the function that this gives is called. */
  async hold(method: string) {
    let release: () => void;
    const released = new Promise<void>((resolve) => (release = resolve));
    await this.intercept(method, (route) => released.then(() => route.continue()));
    return release!;
  }

  storage() {
    return this.page.evaluate<string>('JSON.stringify([sessionStorage, localStorage, history.state])');
  }
}
