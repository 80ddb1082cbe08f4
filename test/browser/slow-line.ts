import { request as forward } from 'node:http';
import type { Page } from 'playwright-core';
import { stubServer } from '../support/stub-server';

/** A proxy before the server, on which a user gives up waiting for an answer. Its URL is the server's issuer. */
export async function slowLine() {
  let onLost: (() => void) | undefined;
  const line = {
    target: '',
    url: await stubServer((request, response) => {
      const { method, headers } = request;
      const lose = method === 'POST' ? onLost : undefined;
      if (lose) onLost = undefined;
      request.pipe(
        forward(line.target + request.url, { method, headers }, (answer) => {
          if (lose) return void answer.resume().on('end', lose);
          answer.pipe(response.writeHead(answer.statusCode, answer.headers));
        }),
      );
    }),

    /** Clicks, and again once the server has done the work and its answer is lost. */
    async clickTwice(page: Page, name: string) {
      const button = page.getByRole('button', { name, exact: true });
      await button.scrollIntoViewIfNeeded();
      const { x, y } = await button.boundingBox();
      const isLost = new Promise<void>((resolve) => (onLost = resolve));
      // By the mouse, as Playwright's own click would wait for the first navigation.
      await page.mouse.click(x + 8, y + 8);
      await isLost;
      const hasLoaded = page.waitForEvent('load');
      await page.mouse.click(x + 8, y + 8);
      await hasLoaded;
    },
  };
  return line;
}
