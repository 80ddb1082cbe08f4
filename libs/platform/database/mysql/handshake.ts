import { connect, isIP } from 'node:net';
import type { Socket } from 'node:net';
import type { Connection, ConnectionOptions, SslOptions } from 'mysql2';
import { withoutLineBreak } from '@perennial/formats/typed-text';
import type { MysqlAddress, MysqlTarget } from '@perennial/platform/config';
import { DatabaseUnavailableError } from '../errors';

export type CreateConnection = (options: ConnectionOptions) => Connection;

export interface Channel {
  readonly connection: Connection;
  /** The bare socket, under any TLS. Destroying it fails whatever is under way. */
  readonly socket: Socket;
}

interface Login {
  readonly database: string | undefined;
  readonly password: string;
}

/** For each connection. Every size of a batch is a statement, and the one longest unused is closed. */
export const MAX_PREPARED_STATEMENTS = 200;

const DRIVER_OPTIONS: ConnectionOptions = {
  charset: 'utf8mb4_general_ci',
  // The first would change how the operator's SQL is parsed, and the second lets a server ask for files.
  flags: ['-IGNORE_SPACE', '-LOCAL_FILES'],
  dateStrings: true,
  jsonStrings: true,
  supportBigNumbers: true,
  stringifyObjects: true,
  maxPreparedStatements: MAX_PREPARED_STATEMENTS,
  trace: false,
  // The caller's signal covers this and what follows.
  connectTimeout: 0,
};
/** What MySQL before 5.7.28 may be limited to. Weak, but no weaker than the plain text that comes next. */
const OLD_TLS: SslOptions = {
  rejectUnauthorized: false,
  minVersion: 'TLSv1',
  ciphers: 'DEFAULT:@SECLEVEL=0',
};
const CLIENT_SSL = 0x800;
const KEEP_ALIVE_MS = 30_000;

/** The driver's own messages for these name options that our URLs do not have. */
const EXPLANATIONS = new Map([
  ['HANDSHAKE_NO_SSL_SUPPORT', 'The server offers no TLS, and the URL demands it'],
  [
    'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED',
    "Without TLS, this user's password must be sent under the server's RSA key. Turn TLS on, name the key in " +
      'serverRSAPublicKeyFile, or trust the network with allowPublicKeyRetrieval=true',
  ],
  ['MYSQL_CLEAR_PASSWORD_NOT_ENABLED', "The server wants this user's password as it is, which needs TLS"],
]);

/** Reaches a server and signs in, as securely as the URL demands and the server allows. */
export class Handshake {
  /** In the order of trying; undefined is plain text. The driver keeps a TLS context for each object. */
  private readonly transports: readonly (SslOptions | undefined)[];
  private readonly tlsIsOptional: boolean;
  /** With and without a line break at its end, as the server may have been set up with either. The last that worked is first. */
  private passwords: readonly string[];

  constructor(
    private readonly createConnection: CreateConnection,
    private readonly target: MysqlTarget,
  ) {
    const { tls, socketPath, password } = target;
    this.passwords = [...new Set([password, withoutLineBreak(password)])];
    this.tlsIsOptional = tls?.mode === 'PREFERRED';
    if (!tls || (this.tlsIsOptional && socketPath)) this.transports = [undefined];
    else {
      const wanted = {
        ...tls.context,
        rejectUnauthorized: tls.mode.startsWith('VERIFY'),
        verifyIdentity: tls.mode === 'VERIFY_IDENTITY',
      } as SslOptions;
      // One who names versions, ciphers or certificates would rather hear that they fail.
      const takesAnything = this.tlsIsOptional && Object.keys(tls.context).length === 0;
      this.transports = takesAnything ? [wanted, OLD_TLS, undefined] : [wanted];
    }
  }

  /** The signal destroys the socket, even after this has returned. */
  async perform(address: MysqlAddress, database: string | undefined, signal: AbortSignal): Promise<Channel> {
    const [password = '', other] = this.passwords;
    try {
      return await this.signIn(address, { database, password }, signal);
    } catch (error) {
      const isDenied = (error as NodeJS.ErrnoException).code === 'ER_ACCESS_DENIED_ERROR';
      if (!isDenied || other === undefined || signal.aborted) throw error;
      const channel = await this.signIn(address, { database, password: other }, signal);
      this.passwords = [other, password];
      return channel;
    }
  }

  private async signIn(address: MysqlAddress, login: Login, signal: AbortSignal): Promise<Channel> {
    for (let index = 0; ; index++) {
      try {
        return await this.attempt(address, login, this.transports[index], signal);
      } catch (error) {
        const { code = '', message } = error as NodeJS.ErrnoException;
        const tlsFailed = code === 'HANDSHAKE_SSL_ERROR' || code === 'HANDSHAKE_NO_SSL_SUPPORT';
        if (tlsFailed && index + 1 < this.transports.length && !signal.aborted) continue;
        const explanation = EXPLANATIONS.get(code) ?? (tlsFailed && `TLS failed: ${message.trim()}`);
        throw explanation ? new DatabaseUnavailableError(explanation, code) : error;
      }
    }
  }

  private attempt(
    { host, port }: MysqlAddress,
    { database, password }: Login,
    ssl: SslOptions | undefined,
    signal: AbortSignal,
  ): Promise<Channel> {
    const { socketPath, user, serverPublicKey, allowPublicKeyRetrieval } = this.target;
    const socket = socketPath
      ? connect(socketPath)
      : connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS });
    signal.addEventListener('abort', () => socket.destroy());
    // The driver gives TLS no name for an IP address. Node then takes this field, or else checks "localhost".
    if (isIP(host)) Object.assign(socket, { _host: host });
    const connection = this.createConnection({
      ...DRIVER_OPTIONS,
      ...{ host, port, socketPath, stream: socket, ssl },
      ...{ user, password, database, serverPublicKey, allowPublicKeyRetrieval },
      // PAM, LDAP and cloud IAM accounts.
      enableCleartextPlugin: Boolean(ssl ?? socketPath),
    });
    if (ssl && this.tlsIsOptional) {
      // The driver has no "if offered". Hanging up to try again would count against us as a connection error.
      socket.prependOnceListener('data', (greeting: Buffer) => {
        if (lacksTls(greeting))
          Object.assign(connection.config, { ssl: false, enableCleartextPlugin: false });
      });
    }
    return new Promise<Channel>((resolve, reject) => {
      connection.on('error', reject).once('connect', () => resolve({ connection, socket }));
      // The driver says nothing if the socket goes while it is giving up itself.
      socket.once('close', () => setImmediate(reject, new DatabaseUnavailableError('The server hung up')));
    }).catch((error: unknown) => {
      socket.destroy();
      throw error;
    });
  }
}

/** The capability flags follow the server's version, a connection id, eight bytes of salt and a filler. */
function lacksTls(greeting: Buffer): boolean {
  const flagsAt = greeting.indexOf(0, 5) + 14;
  return flagsAt > 14 && greeting.length >= flagsAt + 2 && !(greeting.readUInt16LE(flagsAt) & CLIENT_SSL);
}
