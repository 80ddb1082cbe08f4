// What a browser sends, checked by the library. That is loaded at its first use, and throws at whatever it refuses.
import type { AuthenticationResponseJSON, RegistrationResponseJSON } from '@simplewebauthn/server';
import { isRecord } from '../attributes';
import type { PasskeyEntity } from './passkey.entity';
import type { RelyingParty } from './relying-party';

/** EdDSA, ES256 and RS256, by their COSE numbers. */
export const PASSKEY_ALGORITHMS = [-8, -7, -257];

/** WebAuthn 7.1: 1023 bytes. */
const CREDENTIAL_ID = /^[\w-]{1,1364}$/;
const TRANSPORTS = ['ble', 'hybrid', 'internal', 'nfc', 'smart-card', 'usb'];

/** A credential as JSON, of which nothing has been verified. */
export interface PasskeyAnswer {
  readonly credentialId: string;
  readonly challenge: string;
  readonly json: unknown;
}

export type NewCredential = Pick<
  PasskeyEntity,
  'credential_id' | 'public_key' | 'transports' | 'sign_count' | 'user_verified' | 'discoverable'
>;

export interface Signature {
  readonly signCount: number;
  readonly isUserVerified: boolean;
  /** It can be copied to other devices, by the authenticator's own word. */
  readonly isSynced: boolean;
}

export function readPasskeyAnswer(text = ''): PasskeyAnswer | undefined {
  const json = objectIn(text);
  const { id, response } = json;
  if (typeof id !== 'string' || !CREDENTIAL_ID.test(id) || !isRecord(response)) return undefined;
  if (typeof response.clientDataJSON !== 'string') return undefined;
  const { challenge, crossOrigin } = objectIn(Buffer.from(response.clientDataJSON, 'base64url').toString());
  return typeof challenge === 'string' && !crossOrigin ? { credentialId: id, challenge, json } : undefined;
}

export async function newCredentialIn(
  answer: PasskeyAnswer,
  party: RelyingParty,
): Promise<(NewCredential & Pick<Signature, 'isSynced'>) | undefined> {
  const { verifyRegistrationResponse } = await import('@simplewebauthn/server');
  const { decodeAttestationObject, isoCBOR } = await import('@simplewebauthn/server/helpers');
  const json = answer.json as RegistrationResponseJSON;
  try {
    // We ask for no attestation, and drop any: checking its certificates would fetch URLs that the sender has chosen.
    const authData = decodeAttestationObject(bytesOf(json.response.attestationObject)).get('authData');
    const bare = new Map<string, Parameters<typeof isoCBOR.encode>[0]>([
      ['fmt', 'none'],
      ['attStmt', new Map()],
      ['authData', authData],
    ]);
    const { registrationInfo: made } = await verifyRegistrationResponse({
      ...expectedOf(answer, party),
      response: { ...json, response: { ...json.response, attestationObject: textOf(isoCBOR.encode(bare)) } },
      supportedAlgorithmIDs: PASSKEY_ALGORITHMS,
    });
    if (made?.credential.id !== answer.credentialId) return undefined;
    const transports: readonly string[] = made.credential.transports ?? [];
    return {
      credential_id: made.credential.id,
      public_key: textOf(made.credential.publicKey),
      transports: TRANSPORTS.filter((each) => transports.includes(each)).join(' '),
      sign_count: made.credential.counter,
      user_verified: made.userVerified,
      // Not every browser says.
      discoverable: json.clientExtensionResults.credProps?.rk !== false,
      isSynced: made.credentialDeviceType === 'multiDevice',
    };
  } catch {
    return undefined;
  }
}

export async function signatureIn(
  answer: PasskeyAnswer,
  passkey: PasskeyEntity,
  party: RelyingParty,
): Promise<Signature | undefined> {
  const { verifyAuthenticationResponse } = await import('@simplewebauthn/server');
  const response = answer.json as AuthenticationResponseJSON;
  if (response.response.userHandle && response.response.userHandle !== passkey.user_handle) return undefined;
  try {
    const { verified, authenticationInfo: signed } = await verifyAuthenticationResponse({
      ...expectedOf(answer, party),
      response,
      // The store compares the counters, as it has to decide a race anyway.
      credential: { id: passkey.credential_id, publicKey: bytesOf(passkey.public_key), counter: 0 },
    });
    if (!verified) return undefined;
    return {
      signCount: signed.newCounter,
      isUserVerified: signed.userVerified,
      isSynced: signed.credentialDeviceType === 'multiDevice',
    };
  } catch {
    return undefined;
  }
}

function expectedOf(
  { challenge }: PasskeyAnswer,
  { origin, id }: RelyingParty,
): Record<'expectedChallenge' | 'expectedOrigin' | 'expectedRPID', string> & {
  requireUserVerification: false;
} {
  return {
    expectedChallenge: challenge,
    expectedOrigin: origin,
    expectedRPID: id,
    requireUserVerification: false,
  };
}

function objectIn(text: string): Readonly<Record<string, unknown>> {
  try {
    const value: unknown = JSON.parse(text);
    return isRecord(value) ? value : {};
  } catch {
    return {};
  }
}

const bytesOf = (text: string): Uint8Array<ArrayBuffer> => new Uint8Array(Buffer.from(text, 'base64url'));
const textOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64url');
