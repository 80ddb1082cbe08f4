import { TOTP } from 'otpauth';
import { recoveryCodesOn, secretOn } from '../account/authenticator';
import { REDIRECT_URI } from '../support/api';
import type { Credentials } from '../support/api';
import type { Answer, Form } from '../support/http';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';
import type { Installation } from './installation';

const FIREFOX = 'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0';

/** The body of an answer that has to be a success, or the row would prove nothing. */
export function bodyOf({ status, body }: Answer) {
  expect({ status, error: body?.error ?? body?.detail }).toEqual({ status: 200 });
  return body;
}

/** A user with their browsers. */
export class Person {
  server: TestServer;
  /** The browser in which they act. It is their only Firefox, so that /account tells it from the others. */
  here: Visitor;
  readonly headersHere = { 'user-agent': FIREFOX };
  private readonly browsers: Visitor[] = [];
  private second?: Promise<Visitor>;
  private recoveryCodes?: string[];

  constructor(
    readonly installation: Installation,
    readonly username: string,
    /** The one from before the change. */
    readonly password: string,
  ) {
    this.server = installation.server;
  }

  static async join(installation: Installation) {
    const { username, password } = await installation.addUser();
    const person = new Person(installation, username, password);
    person.here = person.newBrowser();
    await person.signIn(person.here, { 'user-agent': FIREFOX });
    return person;
  }

  newBrowser() {
    const browser = new Visitor(this.server.url);
    this.browsers.push(browser);
    return browser;
  }

  /** A second browser, for the ways that need to look at the same one. */
  elsewhere() {
    return (this.second ??= this.signIn());
  }

  moveTo(server: TestServer) {
    this.server = server;
    for (const browser of this.browsers) browser.url = server.url;
  }

  async givePassword(browser: Visitor, headers: Record<string, string> = {}) {
    const { username, password } = this;
    return browser.submit(await browser.request('/login'), { username, password }, headers);
  }

  async signIn(browser = this.newBrowser(), headers: Record<string, string> = {}) {
    let answer = await this.givePassword(browser, headers);
    if (this.recoveryCodes)
      answer = await browser.submit(await browser.request(answer.location), { code: this.code() }, headers);
    expect(answer.location).toBe(`${browser.url}/account`);
    return browser;
  }

  async enrol() {
    const page = await this.here.request('/account/totp');
    const code = new TOTP({ secret: secretOn(page) }).generate();
    const fields = { code, current_password: this.password };
    this.recoveryCodes = recoveryCodesOn(await this.here.submit(page, fields, { 'user-agent': FIREFOX }));
    expect(this.recoveryCodes).toHaveLength(10);
  }

  /** A recovery code, since the app's next code would take half a minute. */
  code() {
    if (this.recoveryCodes.length === 0) throw new Error('The row needs more than ten recovery codes');
    return this.recoveryCodes.pop();
  }

  authorize(browser: Visitor, { client_id }: Credentials, query: Form) {
    return browser.authorize(client_id, { redirect_uri: REDIRECT_URI, ...query });
  }

  async codeFor(app: Credentials, scope: string, browser = this.here) {
    const answer = answerIn(await this.authorize(browser, app, { scope }));
    expect(answer).toHaveProperty('code');
    return answer.code;
  }

  redeem(app: Credentials, code: string) {
    return this.server.redeem(app, code, { redirect_uri: REDIRECT_URI });
  }

  async tokensByCode(app: Credentials, scope: string, browser = this.here) {
    return bodyOf(await this.redeem(app, await this.codeFor(app, scope, browser)));
  }

  async tokensByPassword(app: Credentials, scope?: string) {
    return bodyOf(await this.server.login(app, this, scope));
  }
}
