import type { NodemailerError } from 'nodemailer';
import type { MailSettings } from '@perennial/platform/config';

export interface MailContent {
  readonly subject: string;
  readonly text: string;
  readonly html?: string;
}

/** The server will never take this mail, as its recipient or its content is refused. */
export class MailRefusedError extends Error {
  override readonly name: string = 'MailRefusedError';
}

/** What it throws can be logged. Any error but `MailRefusedError` may pass, or be put right in the settings. */
export async function sendMail(
  { server, from }: MailSettings,
  to: string,
  content: MailContent,
  signal: AbortSignal,
): Promise<void> {
  const { createTransport } = await import('nodemailer');
  const { host, port, login, encryption, tls } = server;
  const transport = createTransport({
    host,
    port,
    auth: login,
    secure: encryption === 'from the start',
    requireTLS: encryption === 'STARTTLS',
    ignoreTLS: encryption === 'none',
    tls,
    connectionTimeout: 15_000,
    greetingTimeout: 15_000,
  });
  try {
    await transport.sendMail({
      ...content,
      from: { name: from.name ?? '', address: from.address },
      to: { name: '', address: to },
      // RFC 3834 5: so that nobody's out-of-office reply answers it.
      headers: { 'Auto-Submitted': 'auto-generated' },
      signal,
    });
  } catch (error) {
    throw loggable(error as NodemailerError);
  }
}

function loggable({ message, command = '', responseCode = 0 }: NodemailerError): Error {
  // An answer to these may quote the link or the password.
  const mayQuoteSecret = responseCode > 0 && /^(DATA|AUTH)/.test(command);
  const reason = mayQuoteSecret ? `The mail server has answered ${command} with ${responseCode}` : message;
  // 530 asks for a login or for TLS, and some servers say so only at the recipient.
  const isFinal = responseCode >= 500 && responseCode !== 530 && /^(RCPT|DATA)/.test(command);
  return isFinal ? new MailRefusedError(reason) : new Error(reason);
}
