import { LRUCache } from 'lru-cache';
import { serialize, unmodifiableList } from '@perennial/formats/java-serialization';
import type { JavaClass } from '@perennial/formats/java-serialization';
import { authorityObjects, readAuthorities } from './authorities';
import { mapField, nullableObjectField, wrongType } from './fields';
import { noteEntries, takeNotes } from './notes-codec';
import { inferName, plainName } from './principal-name';
import type { NameEvidence } from './principal-name';
import { readRequest, requestObject } from './request-codec';
import { releaseOf, releaseUid } from './security-version';
import type { SecurityVersion } from './security-version';
import { EARLY_OAUTH2_REQUEST, OAUTH2_AUTHENTICATION, OAUTH2_REQUEST } from './spring-classes';
import type { OAuth2Authentication } from './types';
import { readBlob } from './unreadable-blob-error';
import { userObject } from './user-codec';

/** The name of an application's principal, kept once it has been worked out. */
const USER_NAME = 'perennial.user_name';

/** Reads `OAuth2Authentication` BLOBs of any Spring Security release, and writes those of one. */
export class AuthenticationCodec {
  private readonly uid: bigint;
  /** The BLOB of a client's own token is the same for each request that it repeats. */
  private readonly clientBlobs = new LRUCache<string, Buffer, OAuth2Authentication>({
    maxSize: 1024 * 1024,
    sizeCalculation: (blob) => blob.length,
    memoMethod: (_key, _stale, { context }) => this.write(context),
  });

  private readonly sources = new WeakMap<OAuth2Authentication, Buffer>();

  constructor(
    readonly version: SecurityVersion,
    /** The dotted path of the field that names the user in an application's principal class. */
    readonly principalNameField?: string,
  ) {
    this.uid = releaseUid(version);
  }

  decode(blob: unknown, evidence: NameEvidence = {}): OAuth2Authentication {
    return readBlob(blob, (root) => {
      const storedRequest = nullableObjectField(root, 'storedRequest') ?? wrongType('storedRequest');
      const extensions = mapField(storedRequest, 'extensions');
      const notedName = extensions.get(USER_NAME);
      extensions.delete(USER_NAME);
      const notes = takeNotes(extensions);
      const request = readRequest(storedRequest, extensions);
      const stored = nullableObjectField(root, 'userAuthentication');
      if (!stored) return { request, user: null, notes };
      const statedName = typeof notedName === 'string' ? notedName : plainName(stored.get('principal'));
      const name = statedName ?? inferName(stored, request, evidence, this.principalNameField);
      const user = {
        name,
        authorities: readAuthorities(root),
        stored,
        nameIsInferred: statedName === undefined,
      };
      return { request, user, notes };
    });
  }

  /**
   * Lets `encode` give this BLOB back for this very object, if we wrote it, and for today's release. Each rotation
   * stores its login's authentication again.
   */
  keepSource(authentication: OAuth2Authentication, blob: Buffer): void {
    const { request, user, notes } = authentication;
    // One that Spring has stored again is marked as refreshed, and may hold the secret from that request's form.
    const isOurs = notes.loginId !== undefined && !request.refreshed && !user?.nameIsInferred;
    if (isOurs && user?.stored && releaseOf(user.stored.javaClass) === this.version)
      this.sources.set(authentication, blob);
  }

  encode(authentication: OAuth2Authentication): Buffer {
    const { request, user, notes } = authentication;
    if (user || request.extensions.size > 0 || noteEntries(notes).length > 0)
      return this.sources.get(authentication) ?? this.write(authentication);
    return this.clientBlobs.memo(JSON.stringify([request, ...request.parameters]), {
      context: authentication,
    });
  }

  private write({ request, user, notes }: OAuth2Authentication): Buffer {
    const entries = noteEntries(notes);
    if (user?.stored && plainName(user.stored.get('principal')) === undefined)
      entries.push([USER_NAME, user.name]);
    const root = OAUTH2_AUTHENTICATION.create({
      authenticated: false,
      authorities: unmodifiableList(
        authorityObjects((user ?? request).authorities, user?.stored?.get('authorities')),
      ),
      storedRequest: requestObject(
        this.version === '3.2' ? EARLY_OAUTH2_REQUEST : OAUTH2_REQUEST,
        request,
        entries,
      ),
      userAuthentication: user && userObject(user),
    });
    return serialize(root, (javaClass: JavaClass) => (releaseOf(javaClass) ? this.uid : javaClass.uid));
  }
}
