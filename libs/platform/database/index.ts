export { Batcher } from './batcher';
export { Database } from './database';
export type { DatabaseOptions, Dialect, Row, SqlValue } from './database';
export { DatabaseModule } from './database.module';
export {
  DatabaseError,
  DatabaseUnavailableError,
  DuplicateKeyError,
  LockedError,
  UnstorableValueError,
} from './errors';
export { expiredRows } from './purgeable';
export type { Purgeable } from './purgeable';
export { readFlag, readText } from './loose-values';
export { LiveColumn, LiveSchema, LiveTable, readLiveSchema } from './live-schema';
export { lockAtLength, lockFor, lockRows, selectForUpdate, stripeOf } from './locks';
export { lookUpBy, whereIn } from './lookup';
export { sharedCommits } from './shared-commits';
export { sharedInserts } from './shared-inserts';
export { ImmediateStatements } from './keyed-statements';
export type { KeyedStatements } from './keyed-statements';
export type { StatementBatch } from './statement-batch';
export { Meta, MetaEntity } from './meta';
export { MAX_PREPARED_STATEMENTS } from './mysql/handshake';
export { openDatabase, placeOf } from './open-database';
export { firstMatches, pageOf, rowsAfter, TIE_ALLOWANCE } from './page';
export type { Page, PageRequest } from './page';
export { placeholders, presentColumns, selectRows } from './select-rows';
export type { Transaction } from './transaction';
export { CLIENT_TABLE } from './table-names';
export { TIGHTEST_KEY_LIMITS } from './key-limits';
export type { KeyLimits } from './key-limits';
export { Privileges } from './privileges';
export type { Privilege } from './privileges';
export { readServerVariables } from './server-variables';
export type { ServerVariables } from './server-variables';
export { readTyped } from './result-set';
export type { ResultColumn, ResultSet } from './result-set';
export type { WallClock } from './wall-clock';
export { insertionOf, insertRows } from './insert-rows';
export { deleteRows } from './delete-rows';
export { assertSqliteFile } from './sqlite-file';
export { backUpSqlite } from './sqlite-backup';
export type { Cell, Snapshot, SnapshotRow } from './snapshot';
export { capacityOf, readStatementCapacity } from './column-capacity';
export type { ColumnCapacity } from './column-capacity';
export { KeyComparison } from './key-comparison';
export { isUnfinishedCopy, refuseUnfinishedCopy, UNFINISHED_COPY } from './unfinished-copy';
export { BulkWriter } from './bulk-writer';
export { bytesAsSent } from './statement-size';
export { dispensable } from './dispensable';
export { inTurns, keysPresent, updateRows } from './many-rows';
