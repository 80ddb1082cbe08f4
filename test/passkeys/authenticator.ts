// A software authenticator, and what the pages' script does with one.
import { generateKeyPairSync, hash, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';
import { formOf } from '../support/http';
import type { Form } from '../support/http';
import type { Visit, Visitor } from '../support/visitor';

const digest = (data: string | Buffer) => hash('sha256', data, 'buffer');
const text = (data: Uint8Array) => Buffer.from(data).toString('base64url');

export class Key {
  readonly id = randomBytes(32);
  verifies = true;
  isSynced = false;
  counter = 0;
  handle?: string;
  /** In place of the page's. */
  origin?: string;
  private readonly pair = generateKeyPairSync('ec', { namedCurve: 'P-256' });

  constructor(traits: Partial<Key> = {}) {
    Object.assign(this, traits);
  }

  answer(options, challenge: string, origin: string) {
    const type = options.user ? 'webauthn.create' : 'webauthn.get';
    const clientData = Buffer.from(JSON.stringify({ type, challenge, origin: this.origin ?? origin }));
    const response = options.user ? this.create(options) : this.get(options, clientData);
    return JSON.stringify({
      id: text(this.id),
      rawId: text(this.id),
      type: 'public-key',
      response: { clientDataJSON: text(clientData), ...response },
      clientExtensionResults: {},
    });
  }

  private create({ rp, user }) {
    this.handle = user.id;
    const { x, y } = this.pair.publicKey.export({ format: 'jwk' });
    const [left, right] = [x, y].map((each) => new Uint8Array(Buffer.from(each, 'base64url')));
    const key = new Map<number, any>().set(1, 2).set(3, -7).set(-1, 1).set(-2, left).set(-3, right);
    const parts = [
      this.header(rp.id, 0x40),
      Buffer.alloc(16),
      Buffer.of(0, 32),
      this.id,
      isoCBOR.encode(key),
    ];
    const authData = new Uint8Array(Buffer.concat(parts));
    const attestation = new Map<string, any>()
      .set('fmt', 'none')
      .set('attStmt', new Map())
      .set('authData', authData);
    return { attestationObject: text(isoCBOR.encode(attestation)), transports: ['usb'] };
  }

  private get({ rpId }, clientData: Buffer) {
    const data = this.header(rpId, 0);
    const signature = sign('sha256', Buffer.concat([data, digest(clientData)]), this.pair.privateKey);
    return { authenticatorData: text(data), signature: text(signature), userHandle: this.handle };
  }

  /** One that is synced counts nothing. */
  private header(rpId: string, flags: number) {
    const tail = Buffer.of(flags | 1 | (this.verifies ? 4 : 0) | (this.isSynced ? 0x18 : 0), 0, 0, 0, 0);
    tail.writeUInt32BE(this.isSynced ? 0 : ++this.counter, 1);
    return Buffer.concat([digest(rpId), tail]);
  }
}

/** Gives what sends one of a page's forms, as often as it is called. */
export function sending(browser: Visitor, { $ }: Visit, selector: string, fields: Form = {}, headers = {}) {
  const form = $(selector);
  expect([selector, form.length]).toEqual([selector, 1]);
  const hidden = form.find('input[type=hidden]').toArray();
  const values = {
    ...Object.fromEntries(hidden.map(({ attribs }) => [attribs.name, attribs.value ?? ''])),
    ...fields,
  };
  return (from = browser) =>
    from.request(form.attr('action'), { method: 'POST', headers, body: formOf(values) });
}

export async function answerTo(browser: Visitor, { $ }: Visit, key: Key) {
  const { challenge } = (await browser.request($('script').attr('data-challenge-url'))).body;
  return key.answer(
    JSON.parse($('[data-options]').attr('data-options')),
    challenge,
    $('script').attr('data-origin'),
  );
}

export async function touch(browser: Visitor, page: Visit, key: Key, fields: Form = {}, headers = {}) {
  return sending(
    browser,
    page,
    '[data-options]',
    { credential: await answerTo(browser, page, key), ...fields },
    headers,
  )();
}

export const signInBy = async (browser: Visitor, key: Key) =>
  touch(browser, await browser.request('/login'), key);

export const addPasskey = async (browser: Visitor, key: Key, fields: Form = {}, headers = {}) =>
  touch(browser, await browser.request('/account/passkeys'), key, fields, headers);
