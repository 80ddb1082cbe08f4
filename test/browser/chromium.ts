import { chromium } from 'playwright-core';
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { afterFile } from '../support/clean-up';

declare const CHROMIUM: string;

let browser: Promise<Browser> | undefined;

/** A page with a profile of its own. `problems` gathers script errors, policy violations and requests to other hosts. */
export async function newPage(options: BrowserContextOptions = {}) {
  if (!browser) {
    browser = chromium.launch({ executablePath: CHROMIUM, args: ['--disable-gpu', '--disable-quic'] });
    afterFile(async () => (await browser)?.close());
  }
  const page = await (await (await browser).newContext({ locale: 'en-GB', ...options })).newPage();
  const problems: string[] = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on(
    'console',
    (message) => /Content.Security.Policy/i.test(message.text()) && problems.push(message.text()),
  );
  page.on(
    'request',
    (request) => /^https?:\/\/(?!127\.0\.0\.1)/.test(request.url()) && problems.push(request.url()),
  );
  return { page, problems };
}

/** With the keyboard alone. */
export async function signIn(page: Page, { username, password }: { username: string; password: string }) {
  await page.locator('#username:focus').waitFor();
  await page.keyboard.type(username);
  await page.keyboard.press('Tab');
  await page.keyboard.type(password);
  await page.keyboard.press('Enter');
}

export const click = (page: Page, name: string) =>
  page.getByRole('button', { name, exact: true }).last().click();
