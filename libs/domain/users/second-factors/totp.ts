// RFC 6238 as every authenticator app has it: SHA-1, six digits, thirty seconds.

const PERIOD_MS = 30_000;
/** Far more than any code has. Normalizing can make a text eighteen times as long. */
const MAX_TYPED_LENGTH = 100;
const APP_CODE_LENGTH = 6;
/** Recovery codes are Base32, which lacks these digits, so one of them is a misread letter. */
const LOOK_ALIKES: Readonly<Record<string, string>> = { 0: 'O', 1: 'L', 8: 'B', 9: 'G' };

/** Without the spaces and dashes that apps show or what a paste adds, and with the full-width digits of a Chinese keyboard made plain. */
export function plainCode(typed: string): string {
  const code = typed
    .slice(0, MAX_TYPED_LENGTH)
    .normalize('NFKC')
    .replace(/[\s\p{Pd}\p{Cf}]/gu, '')
    .toUpperCase();
  return code.length > APP_CODE_LENGTH
    ? code.replace(/[0189]/g, (digit) => LOOK_ALIKES[digit] ?? digit)
    : code;
}

export function isRecoveryCode(typed: string): boolean {
  return plainCode(typed).length > APP_CODE_LENGTH;
}

export async function randomBase32(bytes: number): Promise<string> {
  const { Secret } = await import('otpauth');
  return new Secret({ size: bytes }).base32;
}

/** What the QR code holds. */
export async function keyUri(secret: string, issuer: string, label: string): Promise<string> {
  const { TOTP } = await import('otpauth');
  // Apps split the two at the first colon, escaped or not.
  const withoutColons = (text: string): string => text.replace(/ ?: ?/g, ' ');
  return new TOTP({ secret, issuer: withoutColons(issuer), label: withoutColons(label) }).toString();
}

/** The time step that a code is of, if that is this one or next to it (RFC 6238 5.2). */
export async function stepOf(secret: string, code: string): Promise<number | undefined> {
  if (!/^\d{6}$/.test(code)) return undefined;
  const { TOTP } = await import('otpauth');
  const timestamp = Date.now();
  const drift = new TOTP({ secret }).validate({ token: code, timestamp, window: 1 });
  return drift === null ? undefined : Math.floor(timestamp / PERIOD_MS) + drift;
}
