import { JavaObject } from '@perennial/formats/java-serialization';
import type { JavaClass } from '@perennial/formats/java-serialization';
import { itemsField } from './fields';
import { readBlob } from './unreadable-blob-error';

/** Oldest first. Each minor release has its own serialVersionUID (4.2 has 420) and refuses all others. */
export const SECURITY_VERSIONS = [
  '3.2',
  '4.0',
  '4.1',
  '4.2',
  '5.0',
  '5.1',
  '5.2',
  '5.3',
  '5.4',
  '5.5',
  '5.6',
  '5.7',
  '5.8',
] as const;
export type SecurityVersion = (typeof SECURITY_VERSIONS)[number];
export const DEFAULT_SECURITY_VERSION: SecurityVersion = '5.7';

export function releaseUid(version: SecurityVersion): bigint {
  return BigInt(version.replace('.', '')) * 10n;
}

const VERSIONS_BY_UID = new Map(SECURITY_VERSIONS.map((version) => [releaseUid(version), version]));

/** The release that a class came from, if it is one whose UID changes with each. */
export function releaseOf(javaClass: JavaClass): SecurityVersion | undefined {
  const version =
    javaClass.uid > 0n && javaClass.uid < 1000n ? VERSIONS_BY_UID.get(javaClass.uid) : undefined;
  return version && javaClass.name.startsWith('org.springframework.security.') ? version : undefined;
}

/** Which release wrote an `authentication` BLOB. One with no user and no authorities does not say. */
export function securityVersionOf(blob: unknown): SecurityVersion | undefined {
  return readBlob(blob, (root) => {
    const user = root.get('userAuthentication');
    const request = root.get('storedRequest');
    const witnesses = [
      user,
      user instanceof JavaObject ? user.get('principal') : null,
      ...itemsField(root, 'authorities'),
      ...(request instanceof JavaObject ? itemsField(request, 'authorities') : []),
    ];
    return witnesses
      .flatMap((witness) => (witness instanceof JavaObject ? witness.javaClass.lineage : []))
      .map(releaseOf)
      .find((version) => version !== undefined);
  });
}
