import { decodeJwt } from 'jose';
import type { Page } from 'playwright-core';
import { addApp } from '../openid/provider';
import { linkFor } from '../people/links';
import { formOf } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { stubServer } from '../support/stub-server';
import { answerIn, pkce } from '../support/visitor';
import { inspect, newPage, signIn, VIEWS } from './chromium';

let server: TestServer;
let redirect_uri: string;
beforeAll(async () => {
  server = await start({ settings: { HOST: 'localhost' } });
  redirect_uri = `${await stubServer((_, response) => response.end('The app'))}/callback`;
  await addApp(server, {
    client_id: 'app',
    public: true,
    autoapprove: true,
    web_server_redirect_uri: [redirect_uri],
  });
});

/** Chromium's virtual authenticator. It takes an offer in the name field at once, so a test can turn those off. */
async function plugIn(page: Page) {
  const cdp = await page.context().newCDPSession(page);
  await cdp.send('WebAuthn.enable');
  const traits = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
  const { authenticatorId } = await cdp.send('WebAuthn.addVirtualAuthenticator', {
    options: { protocol: 'ctap2', transport: 'internal', ...traits },
  });
  return {
    verifies: (isUserVerified: boolean) =>
      cdp.send('WebAuthn.setUserVerified', { authenticatorId, isUserVerified }),
    stopOffers: () =>
      page.addInitScript('PublicKeyCredential.isConditionalMediationAvailable = async () => false'),
  };
}

/** Signs in to the app anew, and gives the `amr` of its ID token. */
async function amrAfter(page: Page, steps: () => Promise<unknown>) {
  const { challenge, code_verifier } = pkce();
  await page.context().clearCookies();
  const query = formOf({
    response_type: 'code',
    client_id: 'app',
    scope: 'openid',
    redirect_uri,
    ...challenge,
  });
  await page.goto(`${server.url}/oauth/authorize?${query}`, { waitUntil: 'commit' });
  await steps();
  await page.waitForURL(`${redirect_uri}?*`);
  const { code } = answerIn({ location: page.url() });
  const { body } = await server.redeem({ client_id: 'app' }, code, { code_verifier, redirect_uri });
  return decodeJwt(body.id_token).amr;
}

it('signs in to an OpenID app from the name field, by the button, and as the second step', async () => {
  const user = await server.addUser();
  const { page, problems } = await newPage(VIEWS[0][1]);
  const device = await plugIn(page);
  await page.goto(`${server.url}/login`);
  await signIn(page, user);
  await page.locator('a[href="/account/passkeys"]').click();
  await inspect(page, 'passkeys-none');
  await page.fill('#name', 'Work laptop');
  await page.fill('#current_password', user.password);
  await page.keyboard.press('Enter');
  const code = await page.locator('.recovery-codes code').first().textContent();
  await page.click('#onward');
  await inspect(page, 'account-with-passkey');

  expect(await amrAfter(page, async () => undefined)).toEqual(['hwk', 'mfa']);

  await device.stopOffers();
  await page.clock.install();
  const byButton = async () => {
    await page.locator('#passkey').waitFor();
    await device.verifies(false);
    await page.click('#passkey');
    await page.locator('#passkey-problem').waitFor();
    await inspect(page, 'login-with-passkey');
    await device.verifies(true);
    // A page that is left open gets a new challenge.
    await Promise.all([page.waitForResponse(/challenge/), page.clock.fastForward('11:00')]);
    await page.click('#passkey');
  };
  expect(await amrAfter(page, byButton)).toEqual(['hwk', 'mfa']);

  const afterPassword = async () => {
    await signIn(page, user);
    await page.waitForURL(/\/login\/code/);
    await inspect(page, 'second-step-passkey');
    await page.click('#passkey');
  };
  expect(await amrAfter(page, afterPassword)).toEqual(['pwd', 'hwk', 'mfa']);
  expect(problems).toEqual([]);

  const { page: plain } = await newPage({ javaScriptEnabled: false });
  const withoutScripts = async () => {
    await plain.fill('#username', user.username);
    expect(await plain.locator('#passkey').isVisible()).toBe(false);
    await plain.fill('#password', user.password);
    await plain.keyboard.press('Enter');
    await plain.fill('#code', code);
    await plain.keyboard.press('Enter');
    await plain.click('#onward');
  };
  expect(await amrAfter(plain, withoutScripts)).toEqual(['pwd', 'otp', 'mfa']);
});

it(`takes an invitation with a passkey, and names it, in ${VIEWS[1][0]}`, async () => {
  const { page, problems } = await newPage(VIEWS[1][1]);
  await plugIn(page);
  await page.goto(await linkFor(server, await server.addUser({ password: undefined })));
  await inspect(page, 'invitation-with-passkey');
  await page.click('#passkey');
  await page.click('#onward');
  await page.locator('a[href="/account/passkeys"]').click();
  await page.click('.passkey a');
  await inspect(page, 'passkey-change');
  await page.fill('#name', 'W'.repeat(64));
  await page.keyboard.press('Enter');
  await page.click('#passkey');
  await page.locator('#passkey-problem', { hasText: '已添加过' }).waitFor();
  await inspect(page, 'passkeys');
  expect([await amrAfter(page, async () => undefined), problems]).toEqual([['hwk', 'mfa'], []]);
});
