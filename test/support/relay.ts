import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import type { AddressInfo, Socket } from 'node:net';
import { afterFile } from './clean-up';

type State = 'up' | 'down' | 'hung';

export type Relay = Awaited<ReturnType<typeof relayTo>>;

/** Stands between the server and the database, and does to connections what networks do. */
export async function relayTo(url: string) {
  let target = new URL(url);
  let state: State = 'up';
  let cutAfter: string | undefined;
  let delayMs = 0;
  let accepted = 0;
  let claimsTls = false;
  const clients = new Set<Socket>();
  /** Their clients have hung up while nothing got through, so the server has not heard of it. */
  const stranded = new Set<Socket>();
  const forgotten = new Map<Socket, 'reset' | 'silence'>();

  const relay = createServer((client) => {
    accepted++;
    if (state === 'down') return void client.destroy();
    const upstream = connect(Number(target.port), target.hostname);
    let answerIsLost = false;
    clients.add(client);
    client.on('data', (bytes) => {
      if (forgotten.get(client) === 'reset') return void client.resetAndDestroy();
      if (cutAfter !== undefined && bytes.includes(cutAfter)) [answerIsLost, cutAfter] = [true, undefined];
      if (state !== 'up' || forgotten.has(client)) return;
      if (delayMs > 0) setTimeout(() => upstream.write(bytes), delayMs);
      else upstream.write(bytes);
    });
    if (claimsTls)
      upstream.once('data', (greeting: Buffer) => (greeting[greeting.indexOf(0, 5) + 15] |= 0x08));
    upstream.on('data', (bytes) => (answerIsLost ? client.destroy() : state === 'up' && client.write(bytes)));
    client
      .on('error', () => undefined)
      .on('close', () => (state === 'hung' ? stranded.add(upstream) : upstream.destroy()));
    upstream.on('error', () => undefined).on('close', () => client.destroy());
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');

  const set = (next: State) => {
    state = next;
    if (state !== 'hung') for (const upstream of stranded) upstream.destroy();
    if (state === 'down') for (const client of clients) client.destroy();
  };
  afterFile(() => relay.close() && set('down'));
  const { port } = relay.address() as AddressInfo;
  return {
    url: Object.assign(new URL(url), { port }).href,
    port,
    set,
    accepted: () => accepted,
    /** Like a firewall: the open connections seem fine until their next use. */
    forget: (answer: 'reset' | 'silence') => clients.forEach((client) => forgotten.set(client, answer)),
    /** Like a name or a virtual address that moves: open connections stay where they are. */
    pointTo: (next: string) => void (target = new URL(next)),
    /** Like a server that is far away. */
    delayBy: (milliseconds: number) => void (delayMs = milliseconds),
    /** Sets the flag for TLS in the server's greeting. */
    claimTls: () => void (claimsTls = true),
    /** The next packet with this text arrives, but its answer does not. Needs a connection without TLS. */
    loseAnswerTo: (text: string) => void (cutAfter = text),
  };
}
