import type { NodemailerError } from 'nodemailer';
import type { MailSettings } from '@perennial/platform/config';

export interface MailContent {
  readonly subject: string;
  readonly text: string;
  readonly html?: string;
}

/** Its message can be logged. */
export class MailError extends Error {
  override readonly name: string = 'MailError';

  constructor(
    message: string,
    /** `unknown` if the mail may have arrived all the same. */
    readonly outcome: 'refused for good' | 'not sent' | 'unknown',
  ) {
    super(message);
  }
}

/** Throws `MailError`. */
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
    throw failureOf(error as NodemailerError);
  }
}

function failureOf(error: NodemailerError): MailError {
  const { message, command = '', responseCode = 0, syscall, code = '' } = error;
  // An answer to these may quote the link or the password.
  const mayQuoteSecret = responseCode > 0 && /^(DATA|AUTH)/.test(command);
  const reason = mayQuoteSecret ? `The mail server has answered ${command} with ${responseCode}` : message;
  if (isFinal(error)) return new MailError(reason, 'refused for good');
  const isUnsent =
    responseCode >= 500 ||
    syscall === 'connect' ||
    ['EDNS', 'ETLS', 'EAUTH', 'EENVELOPE', 'EPROTOCOL'].includes(code) ||
    ['CONNECT_TIMEOUT', 'GREETING_TIMEOUT'].includes(error.timeoutType ?? '');
  return new MailError(reason, isUnsent ? 'not sent' : 'unknown');
}

/** Many servers speak of the sender, of relaying or of a quota only at the recipient or the data. The operator can cure those. */
function isFinal({ command = '', responseCode = 0, response = '' }: NodemailerError): boolean {
  if (responseCode < 500 || responseCode === 530 || !/^(RCPT|DATA)/.test(command)) return false;
  // RFC 3463 3: policy, congestion, and the sender's address.
  const status = /^\d{3}[ -]5\.(\d+\.\d+)/.exec(response)?.[1];
  return status === undefined
    ? !/relay|sender|authenticat/i.test(response)
    : !/^(7\.\d+|4\.5|1\.[78])$/.test(status);
}
