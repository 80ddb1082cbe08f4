import { connect } from 'node:net';
import { SECRET } from './programs.js';

export const basic = (id, secret = SECRET) => `Basic ${Buffer.from(`${id}:${secret}`).toString('base64')}`;

/** HTTP on one socket, with cookies. Node's own client would take much of the cores that are being measured. */
export class Connection {
  #cookies = new Map();
  #socket;
  #received = '';
  #waiting;

  constructor(url) {
    this.url = new URL(url);
  }

  get(path) {
    const cookies = [...this.#cookies].map((pair) => pair.join('=')).join('; ');
    return this.#send(`GET ${path} HTTP/1.1\r\nCookie: ${cookies}\r\n`, '');
  }

  /** Without credentials, as a browser. */
  post(path, body, authorization) {
    const who = authorization
      ? `Authorization: ${authorization}`
      : `Cookie: ${[...this.#cookies].map((pair) => pair.join('=')).join('; ')}`;
    return this.#send(
      `POST ${path} HTTP/1.1\r\n${who}\r\nContent-Type: application/x-www-form-urlencoded\r\nContent-Length: ${body.length}\r\n`,
      body,
    );
  }

  /** Until the next request. */
  close() {
    this.#socket?.destroy();
    this.#socket = undefined;
  }

  #send(head, body) {
    this.#socket ??= connect({ port: this.url.port, host: this.url.hostname, noDelay: true })
      .setEncoding('latin1')
      .on('data', (text) => this.#take(text))
      .on('error', (error) => this.#waiting.reject(error));
    this.#socket.write(`${head}Host: ${this.url.host}\r\n\r\n${body}`);
    return new Promise((resolve, reject) => (this.#waiting = { resolve, reject }));
  }

  #take(text) {
    const all = (this.#received += text);
    const bodyStart = all.indexOf('\r\n\r\n') + 4;
    const head = all.slice(0, bodyStart);
    if (bodyStart < 4 || all.length < bodyStart + Number(/^content-length: (\d+)/im.exec(head)?.[1] ?? 0))
      return;
    this.#received = '';
    for (const [, name, value] of head.matchAll(/^set-cookie: ([^=]+)=([^;]*)/gim))
      if (value) this.#cookies.set(name, value);
      else this.#cookies.delete(name);
    const location = /^location: (\S+)/im.exec(head)?.[1].replace(this.url.origin, '');
    this.#waiting.resolve({ status: Number(head.slice(9, 12)), location, body: all.slice(bodyStart) });
  }
}
