export { createClientTokenTable, CREATED_BY_US } from './1797700000001-spring-tables';
export {
  applyMigrations,
  ensureSchema,
  isAdopted,
  mayMigrateUnasked,
  managedTables,
  pendingStatements,
} from './migrator';
export { plannedTables } from './planned-tables';
export type { Statement } from './table-plan';
