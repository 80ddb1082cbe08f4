import { readFileSync } from 'node:fs';
import { UnreadableBlobError } from '@perennial/formats/spring';
import type { AuthenticationCodec, Sample } from '@perennial/formats/spring';
import { SettingError } from '@perennial/platform/config';
import { PrincipalSamples } from './principal-samples';

const SETTING = 'PERENNIAL_PRINCIPAL_SAMPLE';

/** Once Spring is gone, no stored token can show that the class has changed. */
export function samplesInFile(file: string, className: string, codec: AuthenticationCodec): Sample[] {
  const samples = new PrincipalSamples();
  try {
    samples.add({ authentication: codec.decode(readFileSync(file)), expiresAt: null });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const isForeign = error instanceof UnreadableBlobError;
    throw new SettingError(
      SETTING,
      isForeign ? `is no serialized OAuth2Authentication: ${message}` : `cannot be read: ${code}`,
    );
  }
  if (samples.of(className).length === 0)
    throw new SettingError(SETTING, `has no principal of the class ${className}`);
  return samples.of(className);
}
