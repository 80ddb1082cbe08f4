import { Injectable, Optional } from '@nestjs/common';
import { KEY_TABLE, KeyDirectory, KeyRing, SpringKey } from '@perennial/domain/keys';
import { authenticationInJwt } from '@perennial/domain/tokens';
import { parseJws } from '@perennial/formats/jwt';
import { OperatorError, Settings } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import type { Census } from './census';
import { blocker, holdUp, warning } from './report';
import type { Finding } from './report';

const KEY_CURE =
  "Set PERENNIAL_JWT_KEY or PERENNIAL_JWT_KEY_FILE to the key of Spring's JwtAccessTokenConverter.";

/** Whether the settings fit the tokens that Spring issued, and the state of the keys. */
@Injectable()
export class TokenFindings {
  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
    private readonly keys: KeyDirectory,
    private readonly ring: KeyRing,
    @Optional() private readonly springKey?: SpringKey,
  ) {}

  /** `springClients` are the active clients that were not registered through Perennial. */
  async find(census: Census, springClients: number): Promise<Finding[]> {
    return [
      ...this.storeFindings(census, springClients),
      ...this.springKeyFindings(census),
      ...(await this.ownKeyFindings()),
    ];
  }

  /** Puts the JWTs that an operator has brought among the sampled tokens, expired or not. */
  addGiven(values: readonly string[], census: Census): Finding[] {
    const verified = values.flatMap((value) => this.springKey?.read(value) ?? []);
    census.sampleJwts.push(...values.filter((value) => this.springKey?.read(value)).slice(0, 1));
    for (const jwt of verified) {
      const { user, ...rest } = authenticationInJwt(jwt);
      if (user) census.holders.add({ holder: { ...rest, user }, extraFields: jwt.extraFields });
    }
    const others = values.length - verified.length;
    const message = `${others} of the ${values.length} JWTs that were given are not signed with the key that is set.`;
    return others === 0 ? [] : [holdUp('jwt_key_mismatch', message, KEY_CURE)];
  }

  private storeFindings({ appTokens }: Census, springClients: number): Finding[] {
    const { store } = this.settings.tokens;
    if (store === 'jwt' || springClients === 0 || appTokens > 0) return [];
    if (store === 'redis') {
      const message = `There are ${springClients} clients, but Redis holds none of their tokens under this prefix.`;
      return [
        holdUp(
          'no_stored_tokens',
          message,
          "Check PERENNIAL_REDIS_URL and PERENNIAL_REDIS_PREFIX against Spring's.",
        ),
      ];
    }
    return [
      holdUp(
        'no_stored_tokens',
        `There are ${springClients} clients, but the token tables are missing or hold none of their tokens. Spring probably keeps its tokens elsewhere, and they would be refused.`,
        'If Spring issues JWTs, set PERENNIAL_TOKEN_STORE=jwt, and its key in PERENNIAL_JWT_KEY or PERENNIAL_JWT_KEY_FILE. If it keeps them in Redis, set PERENNIAL_TOKEN_STORE=redis and PERENNIAL_REDIS_URL. Tokens in memory do not carry over.',
      ),
    ];
  }

  private springKeyFindings({ sampleJwts }: Census): Finding[] {
    const { springKey } = this;
    if (!springKey) {
      const message =
        'Stored tokens are JWTs, but no key is set. New tokens would be opaque, and a resource server that verifies JWTs would refuse them.';
      return sampleJwts.length > 0 ? [holdUp('jwts_without_key', message, KEY_CURE)] : [];
    }
    const findings: Finding[] = [];
    if (sampleJwts.length > 0 && !sampleJwts.some((value) => springKey.read(value)))
      findings.push(
        holdUp(
          'jwt_key_mismatch',
          `The key verifies none of ${sampleJwts.length} sampled JWTs in the token table.`,
          KEY_CURE,
        ),
      );
    const { mistake, openChoice } = springKey;
    if (openChoice) {
      const isShown = sampleJwts.some(
        (value) => springKey.read(value) && parseJws(value)?.header.kid !== springKey.kid,
      );
      findings.push(
        (isShown ? holdUp : warning)('jwt_key_id_unset', `${openChoice.message}.`, `${openChoice.cure}.`),
      );
    }
    if (mistake) findings.push(holdUp('jwt_key_is_no_secret', `${mistake.message}.`, `${mistake.cure}.`));
    if (springKey.weakness) {
      const move =
        'It works. When you can change the resource servers, move their clients to access_token_format jwt.';
      findings.push(warning('weak_jwt_key', `Spring's key is ${springKey.weakness}.`, move));
    }
    return findings;
  }

  private async ownKeyFindings(): Promise<Finding[]> {
    if (!this.database.schema.table(KEY_TABLE) || (await this.keys.read()).length === 0) return [];
    try {
      await this.ring.reseal();
    } catch (error) {
      if (!(error instanceof OperatorError)) throw error;
      return [
        blocker('keys_unreadable', `${error.message}.`, 'Set the encryption key that the servers have.'),
      ];
    }
    if (this.settings.tokens.encryptionKey !== undefined) return [];
    const message =
      'The signing keys are stored unencrypted, so whoever reads the database or a backup can sign tokens.';
    return [
      warning(
        'keys_unencrypted',
        message,
        'Set PERENNIAL_ENCRYPTION_KEY to a long random value, restart, and rotate the keys twice.',
      ),
    ];
  }
}
