import { MoreThan } from 'typeorm';
import type { FindOptionsWhere, QueryDeepPartialEntity } from 'typeorm';
import { DuplicateKeyError, insertionOf } from '@perennial/platform/database';
import type { Database, Transaction } from '@perennial/platform/database';
import { randomSecret, sha256 } from '@perennial/platform/secrets';
import { tableOf } from './short-lived-record';
import type { ShortLivedRecord } from './short-lived-record';

type Fields<Row> = Omit<Row, 'id'>;

/** The records of one kind. Each is found by a secret that is not stored, and only until it expires. */
export class ShortLivedStore<Row extends ShortLivedRecord> {
  constructor(
    private readonly database: Database,
    private readonly entity: new () => Row,
    /** Another function only for a kind whose keys are digests already. */
    readonly idOf: (secret: string) => string = sha256,
  ) {}

  /** Stores a record under a new secret, and gives that. */
  async add(fields: Fields<Row>, transaction?: Transaction): Promise<string> {
    if (!transaction) return this.database.transaction((own) => this.add(fields, own));
    const secret = randomSecret(32);
    await this.put(secret, fields, transaction);
    return secret;
  }

  /** For a secret of the caller's making. Throws `DuplicateKeyError` if it is in use. */
  async put(secret: string, fields: Fields<Row>, transaction: Transaction): Promise<void> {
    await transaction.insert(this.entity, this.rowOf(secret, fields));
  }

  /** Like `put`, but takes the place of any record that is there. */
  async replace(secret: string, fields: Fields<Row>): Promise<void> {
    await this.database.transaction((transaction) =>
      transaction.upsert(this.entity, this.rowOf(secret, fields), ['id']),
    );
  }

  /** For a kind that only remembers what it has seen. True for the first caller, however many race. */
  async markOnce(secret: string, expiresAt: number): Promise<boolean> {
    const row: ShortLivedRecord = { id: this.idOf(secret), expires_at: expiresAt };
    try {
      // One statement past TypeORM, as a token request waits for it.
      await this.database.execute(...insertionOf(tableOf(this.entity), [row]));
      return true;
    } catch (error) {
      if (error instanceof DuplicateKeyError) return false;
      throw error;
    }
  }

  async find(secret: string, only?: FindOptionsWhere<Row>): Promise<Row | undefined> {
    const where = this.where(secret, only);
    return (await this.database.session((manager) => manager.findOneBy(this.entity, where))) ?? undefined;
  }

  /** Removes a record and gives it to one caller, however many race. One that does not match `only` stays. */
  take(secret: string, only?: FindOptionsWhere<Row>): Promise<Row | undefined> {
    const where = this.where(secret, only);
    return this.database.transaction(async (transaction) => {
      const row = await transaction.findOneBy(this.entity, where);
      return row && (await transaction.delete(this.entity, where)).affected ? row : undefined;
    });
  }

  /** The condition for a record that has not expired, for a statement of the kind's own. */
  where(secret: string, only?: FindOptionsWhere<Row>): FindOptionsWhere<Row> {
    return { ...only, id: this.idOf(secret), expires_at: MoreThan(Date.now()) } as FindOptionsWhere<Row>;
  }

  private rowOf(secret: string, fields: Fields<Row>): QueryDeepPartialEntity<Row> {
    return { ...fields, id: this.idOf(secret) } as QueryDeepPartialEntity<Row>;
  }
}
