import { Injectable } from '@nestjs/common';
import { Codes } from '@perennial/domain/codes';
import type { AuthenticatedUser } from '@perennial/domain/issued';
import { TokenStore } from '@perennial/domain/tokens';
import { UserAttributes } from '@perennial/domain/users';
import type { Attributes, User } from '@perennial/domain/users';
import {
  asJackson,
  authenticationAround,
  AuthenticationCodec,
  completeShape,
  learnShape,
  ownPrincipalOf,
  PrincipalClass,
  UnwritableFieldError,
} from '@perennial/formats/spring';
import type { Clock, Shape } from '@perennial/formats/spring';
import { SettingError, Settings } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';
import { PrincipalSamples } from './principal-samples';
import { samplesInFile } from './sample-file';

const TABLE = 'perennial_principal_classes';
/** Of each kind of token, once there is something to go by. */
const ENOUGH_TOKENS = 500;

function refuse(problem: string): never {
  throw new SettingError('PERENNIAL_PRINCIPAL_CLASS', problem);
}

/** Makes the user of a new token, with the application's own principal class if one is set. */
@Injectable()
export class Principals {
  private principalClass?: PrincipalClass;

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly tokens: TokenStore,
    private readonly codes: Codes,
    private readonly attributes: UserAttributes,
    private readonly codec: AuthenticationCodec,
  ) {}

  /** Learns the class from the stored tokens, and keeps it for when those have expired. */
  async prepare(): Promise<void> {
    const name = this.settings.principalClass;
    if (name === undefined) return;
    const kept = await this.kept(name);
    const hasModel = kept !== undefined || this.settings.principalSampleFile !== undefined;
    const shape = await this.settle(name, await this.sample(name, hasModel));
    const text = JSON.stringify(shape);
    if (text !== JSON.stringify(kept))
      await this.database.execute(
        `INSERT INTO ${TABLE} (id, shape) VALUES (?, ?) ${this.database.onConflict('id', 'shape = ?')}`,
        [sha256(name), text, text],
      );
    this.principalClass = await this.writerOf(name, shape);
  }

  /** The shape that would be written, by these samples and what has been kept. It changes nothing. */
  async settle(name: string, samples: PrincipalSamples): Promise<Shape> {
    const kept = await this.kept(name);
    const { principalSampleFile: file, principalNameField } = this.settings;
    if (file === undefined && kept && !samples.hasOriginal(name)) return kept;
    const models = file === undefined ? samples.of(name) : samplesInFile(file, name, this.codec);
    if (models.length > 0) return completeShape(learnShape(models, principalNameField), kept);
    const others = samples.classes.map(([other]) => other).join(', ');
    return refuse(
      `names a class that no readable token has, so it cannot be learnt. ${others ? `They have ${others}` : 'Sign in once through Spring'}. \`perennial doctor\` may say more`,
    );
  }

  /** Throws if the class, or a field that an attribute is for, cannot be written. */
  async writerOf(name: string, shape: Shape): Promise<PrincipalClass> {
    if (shape.kind !== 'object') return refuse(`cannot be written: ${name} has a serialized form of its own`);
    const principalClass = new PrincipalClass(shape, await this.clock());
    const unwritable = principalClass.describe(this.attributes.outline).find(({ isWritable }) => !isWritable);
    if (unwritable)
      refuse(
        `has a type that cannot be written: ${unwritable.type} in the field ${unwritable.path}. Take its column out of the attributes query`,
      );
    return principalClass;
  }

  /** For a new login. */
  of(
    { username: name, authorities, attributes, subject }: User & { readonly subject?: string },
    details?: AuthenticatedUser['details'],
  ): AuthenticatedUser {
    return this.withPrincipal({ name, authorities, attributes, subject, details });
  }

  /** The principal of a new login as JSON. Empty unless a class is set. */
  shownFor(user: User): Attributes {
    const principal = ownPrincipalOf(this.of(user));
    return principal ? (asJackson(principal) as Attributes) : {};
  }

  /** The user of an earlier grant, as the source has them today. */
  upToDate(
    earlier: AuthenticatedUser,
    today: Pick<AuthenticatedUser, 'authorities' | 'subject' | 'attributes'>,
    knowsAuthorities: boolean,
  ): AuthenticatedUser {
    const authorities = knowsAuthorities ? today.authorities : earlier.authorities;
    const user = Object.assign({}, earlier, { authorities, subject: today.subject });
    return this.isOtherKind(earlier)
      ? user
      : this.withPrincipal(Object.assign(user, { attributes: today.attributes }));
  }

  /** Another of the application's classes stands for another kind of user, whom the attributes are not about. */
  isOtherKind(user: AuthenticatedUser): boolean {
    const [own, configured] = [ownPrincipalOf(user), this.settings.principalClass];
    return own !== undefined && configured !== undefined && own.javaClass.name !== configured;
  }

  private withPrincipal(user: AuthenticatedUser): AuthenticatedUser {
    const { principalClass } = this;
    if (!principalClass) return user;
    try {
      const principal = principalClass.create(
        { ...user, attributes: user.attributes ?? {} },
        ownPrincipalOf(user),
      );
      return { ...user, stored: authenticationAround(principal, user, principalClass.createAuthority) };
    } catch (error) {
      if (error instanceof UnwritableFieldError) refuse(`does not fit the attributes: ${error.message}`);
      throw error;
    }
  }

  private async clock(): Promise<Clock> {
    const clock = await this.attributes.clock();
    return (text) => clock.read(text);
  }

  private async kept(name: string): Promise<Shape | undefined> {
    if (!this.database.schema.table(TABLE)) return undefined;
    const [row] = await this.database.execute<{ shape: string }>(`SELECT shape FROM ${TABLE} WHERE id = ?`, [
      sha256(name),
    ]);
    return row && (JSON.parse(row.shape) as Shape);
  }

  private async sample(name: string, hasModel: boolean): Promise<PrincipalSamples> {
    const samples = new PrincipalSamples();
    for (const inventory of [this.tokens.accessTokens, this.tokens.refreshTokens, this.codes.inventory]) {
      let count = 0;
      for await (const { issued } of inventory.readAll()) {
        if (issued) samples.add(issued);
        if (++count >= ENOUGH_TOKENS && (hasModel || samples.of(name).length > 0)) break;
      }
    }
    return samples;
  }
}
