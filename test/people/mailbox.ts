import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';
import { afterFile } from '../support/clean-up';
import { eventually, scratchFolder } from '../support/helpers';
import type { TestServer } from '../support/server';

export type Mailbox = Awaited<ReturnType<typeof mailbox>>;

export function certificate() {
  const folder = scratchFolder();
  execSync(
    'openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=mail -keyout key.pem -out cert.pem -addext subjectAltName=IP:127.0.0.1',
    { cwd: folder, stdio: 'pipe' },
  );
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => readFileSync(join(folder, name)));
  return { key, cert, path: join(folder, 'cert.pem') };
}

export const linkIn = ({ text }: { text?: string }) => /^http\S+token=\S+$/m.exec(text)[0];

/** An SMTP server on loopback. Without options it has no TLS and asks for no login. */
export async function mailbox(options: object = { disabledCommands: ['STARTTLS'], authOptional: true }) {
  const mails = [];
  let smtp: SMTPServer;
  const listen = async (port: number) => {
    smtp = new SMTPServer({
      disableReverseLookup: true,
      closeTimeout: 1,
      ...options,
      onRcptTo({ address }, _session, done) {
        box.attempts.push(address);
        done(box.refusalOf('RCPT', address));
      },
      async onData(stream, { secure, user, envelope }, done) {
        const [mail, recipients] = [
          await simpleParser(stream),
          envelope.rcptTo.map(({ address }) => address),
        ];
        const refusal = box.refusalOf('DATA', recipients[0], mail);
        if (!refusal) mails.push({ ...mail, recipients, secure, user });
        done(refusal);
      },
    });
    smtp.on('error', () => box.faults++);
    await new Promise<void>((resolve) => smtp.listen(port, '127.0.0.1', resolve));
    return (smtp.server.address() as AddressInfo).port;
  };
  const port = await listen(0);
  const box = {
    port,
    settings: {
      PERENNIAL_SMTP_URL: `smtp://127.0.0.1:${port}`,
      PERENNIAL_MAIL_FROM: 'Example Login <login@example.test>',
    },
    attempts: [] as string[],
    faults: 0,
    refusalOf: (() => undefined) as (step: string, address: string, mail?: any) => Error | undefined,
    to: (address: string) => mails.filter(({ recipients }) => recipients.includes(address)),
    /** Waits for the mail with this number, counted from 1. */
    async mail(address: string, number = 1) {
      await eventually(() => expect(box.to(address).length).toBeGreaterThanOrEqual(number));
      return box.to(address)[number - 1];
    },
    stop: () => new Promise<void>((resolve) => smtp.close(() => resolve())),
    restart: () => listen(port),
  };
  afterFile(box.stop);
  return box;
}

/** After this, a mail that has not arrived never will. */
export const untilOutboxIsEmpty = ({ database }: Pick<TestServer, 'database'>) =>
  eventually(async () => expect(await database.query('SELECT kind FROM perennial_outbox')).toEqual([]));
