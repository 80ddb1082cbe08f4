import { ResultCodeError } from 'ldapts';

/** RFC 4511 4.1.9. */
export const RESULT = {
  constraintViolation: 19,
  noSuchObject: 32,
  inappropriateAuthentication: 48,
  invalidCredentials: 49,
  insufficientAccessRights: 50,
  unwillingToPerform: 53,
} as const;

const MEANINGS: Partial<Record<number, string>> = {
  1: 'it wants a bind first, or has a fault',
  2: 'it does not support that',
  3: 'its time limit was reached',
  4: 'its size limit was reached',
  8: 'it demands TLS',
  10: 'it refers to another server, which is not followed',
  11: 'one of its limits was reached',
  13: 'it demands TLS',
  32: 'there is no such entry, or it may not be read',
  34: 'that is not a DN',
  48: 'it does not allow this kind of bind',
  49: 'the DN or the password is wrong, or the account is locked',
  50: 'access is denied',
  51: 'it is busy',
  52: 'it is unavailable',
  53: 'it is unwilling to',
};

/** Undefined if the directory has not answered. */
export function resultOf(error: unknown): number | undefined {
  return error instanceof ResultCodeError ? error.code : undefined;
}

/** The directory's answer to one request, in our words: its own might quote what it was sent. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly result: number,
  ) {
    super(message);
  }
}

/** No request of any user can succeed. */
export class ConnectionRefusal extends Refusal {}

/** For `catch`. Names the request that the directory has refused, and lets other errors pass. */
export function refusalOf(request: string, Kind = Refusal): (error: unknown) => never {
  return (error) => {
    const result = resultOf(error);
    if (result === undefined) throw error;
    throw new Kind(
      `refused ${request}: ${MEANINGS[result] ?? 'see its log'} (LDAP result ${result})`,
      result,
    );
  };
}

/** What follows "The directory". */
export function faultIn(error: unknown): string {
  if (error instanceof Refusal) return error.message;
  const { code = '', message } = error as NodeJS.ErrnoException;
  if (/CERT|SIGNATURE|ISSUER/.test(code))
    return `has a certificate that is not trusted (${code}). Check the host and ssl-ca in PERENNIAL_LDAP_URL`;
  return `cannot be reached: ${code || message.replace(/\s+/g, ' ')}`;
}
