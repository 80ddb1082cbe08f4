import { X509Certificate } from 'node:crypto';
import { createSecureContext, getCiphers } from 'node:tls';
import type { SecureContextOptions, SecureVersion } from 'node:tls';
import { refuseUrl } from './url-options';
import type { UrlOptions } from './url-options';

export type TlsMode = 'PREFERRED' | 'REQUIRED' | 'VERIFY_CA' | 'VERIFY_IDENTITY';

export interface DatabaseTls {
  readonly mode: TlsMode;
  /** Holds only what the URL gave. */
  readonly context: TlsContext;
}

type TlsContext = Pick<
  SecureContextOptions,
  'ca' | 'cert' | 'key' | 'pfx' | 'passphrase' | 'minVersion' | 'maxVersion' | 'ciphers'
>;

/** The first spelling of each is Connector/J's; the others are those of MariaDB's driver. */
const MODES: readonly (readonly [TlsMode | 'DISABLED', ...string[]])[] = [
  ['DISABLED', 'DISABLE', 'FALSE', '0'],
  ['PREFERRED'],
  ['REQUIRED', 'TRUST'],
  ['VERIFY_CA'],
  ['VERIFY_IDENTITY', 'VERIFY_FULL', 'TRUE', '1'],
];
const VERSIONS: readonly SecureVersion[] = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'];

/** Undefined if TLS is turned off. `isConnectorJ` says whether the URL was written for that driver. */
export function readDatabaseTls(options: UrlOptions, isConnectorJ: boolean): DatabaseTls | undefined {
  const mode = readMode(options, isConnectorJ);
  const verifies = mode.startsWith('VERIFY');
  // Read in every mode: an option that its mode makes idle is still one that we know.
  const trustStore = options.text('trustCertificateKeyStoreUrl', 'trustStore');
  const trustsSystem = options.boolean('fallbackToSystemTrustStore') ?? true;
  options.secret('trustCertificateKeyStorePassword', 'trustCertificateKeyStoreType');
  options.secret('trustStorePassword', 'trustStoreType', 'keyStoreType');
  options.secret('clientCertificateKeyStoreType', 'fallbackToSystemKeyStore');
  if (mode === 'DISABLED') return undefined;

  const ca = readAuthority(options);
  if (verifies && !ca && (trustStore !== undefined || !trustsSystem)) {
    refuseUrl(
      'relies on a Java trust store, which cannot be read here; ' +
        'export its certificates with `keytool -list -rfc`, and name that file in ssl-ca',
    );
  }
  const given = Object.entries({ ca, ...readIdentity(options), ...readProtocols(options) });
  return { mode, context: Object.fromEntries(given.filter(([, value]) => value !== undefined)) };
}

export function namedTlsMode(text: string): TlsMode | 'DISABLED' | undefined {
  const name = text.trim().toUpperCase().replace('-', '_');
  return MODES.find((spellings) => spellings.includes(name))?.[0];
}

function readMode(options: UrlOptions, isConnectorJ: boolean): TlsMode | 'DISABLED' {
  const named = options.secret('sslMode');
  const [ssl, useSsl, requireSsl, verify, trustsAny, skipsName] = [
    'ssl',
    'useSSL',
    'requireSSL',
    'verifyServerCertificate',
    'trustServerCertificate',
    'disableSslHostnameVerification',
  ].map((name) => options.boolean(name));
  if (named !== undefined) {
    return (
      namedTlsMode(named) ??
      refuseUrl('must have sslMode as DISABLED, PREFERRED, REQUIRED, VERIFY_CA or VERIFY_IDENTITY')
    );
  }
  if (ssl !== undefined) return ssl ? 'VERIFY_IDENTITY' : 'DISABLED';
  // Even a blank one, as from a variable that was not set, must not weaken the mode.
  if (options.secret('ssl-ca') !== undefined) return 'VERIFY_IDENTITY';
  if (useSsl === false && requireSsl && !isConnectorJ)
    refuseUrl('has both useSSL=false and requireSSL=true; set sslMode');
  if (useSsl === false) return 'DISABLED';
  if (options.text('serverSslCert') && !trustsAny) return skipsName ? 'VERIFY_CA' : 'VERIFY_IDENTITY';
  if (verify) return 'VERIFY_CA';
  // Only to Connector/J does useSSL=true mean "if the server can".
  return requireSsl || (useSsl && !isConnectorJ) ? 'REQUIRED' : 'PREFERRED';
}

function readAuthority(options: UrlOptions): string | undefined {
  const pem = (options.file('ssl-ca') ?? options.file('serverSslCert'))?.toString();
  try {
    // Node passes over a file that holds no certificate.
    if (pem !== undefined) new X509Certificate(pem);
    return pem;
  } catch {
    return refuseUrl('names a file of trusted certificates that is not PEM');
  }
}

function readIdentity(options: UrlOptions): TlsContext {
  const [cert, key] = [options.file('ssl-cert'), options.file('ssl-key')];
  const passphrase = options.secret('clientCertificateKeyStorePassword', 'keyStorePassword');
  if (cert || key) {
    options.text('clientCertificateKeyStoreUrl', 'keyStore');
    return checked({ cert, key }, 'needs in ssl-cert and ssl-key a PEM certificate and its unencrypted key');
  }
  const pfx = options.file('clientCertificateKeyStoreUrl') ?? options.file('keyStore');
  if (!pfx) return {};
  return checked(
    { pfx, passphrase },
    'names a client key store that is not PKCS12, has an outdated cipher or has another password; ' +
      'export its certificate and key as PEM, and name them in ssl-cert and ssl-key',
  );
}

function checked(context: TlsContext, problem: string): TlsContext {
  try {
    createSecureContext(context);
    return context;
  } catch {
    return refuseUrl(problem);
  }
}

function readProtocols(options: UrlOptions): TlsContext {
  const list = (...names: string[]): string[] | undefined => options.text(...names)?.split(/[\s,;]+/);
  const named = list('tlsVersions', 'enabledTLSProtocols', 'enabledSslProtocolSuites');
  if (named?.some((name) => !VERSIONS.includes(name as SecureVersion)))
    refuseUrl(`must have tlsVersions out of ${VERSIONS.join(', ')}`);
  let versions = named && VERSIONS.filter((version) => named.includes(version));

  const suites = list('tlsCiphersuites', 'enabledSSLCipherSuites')?.flatMap(openSslNameOf);
  // Without a suite of TLS 1.3 in the list, OpenSSL would use that version with suites of its own choice.
  if (suites && !suites.some((suite) => suite.startsWith('TLS_')))
    versions = (versions ?? ['TLSv1.2']).filter((version) => version !== 'TLSv1.3');
  if (suites?.length === 0 || versions?.length === 0)
    refuseUrl('has no usable cipher suite in tlsCiphersuites');

  // OpenSSL speaks versions before 1.2 only at its lowest security level.
  const isOld = versions?.[0] === 'TLSv1' || versions?.[0] === 'TLSv1.1';
  const ciphers = isOld ? [...(suites ?? ['DEFAULT']), '@SECLEVEL=0'] : suites;
  return { minVersion: versions?.[0], maxVersion: versions?.at(-1), ciphers: ciphers?.join(':') };
}

/** Java's TLS_RSA_WITH_AES_128_CBC_SHA is OpenSSL's AES128-SHA. Empty for a suite that Node lacks. */
function openSslNameOf(suite: string): string[] {
  const essence = (name: string): string =>
    name.toUpperCase().replace(/^TLS_RSA_|^TLS_(?=.*WITH)|WITH|CBC|(?<=WITH.*POLY1305)_SHA256|[-_]/g, '');
  return getCiphers()
    .filter((name) => essence(name) === essence(suite))
    .map((name) => name.toUpperCase());
}
