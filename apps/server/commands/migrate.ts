import { Settings } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import { applyMigrations, pendingStatements } from '@perennial/migrations';
import type { Statement } from '@perennial/migrations';
import { Principals, PrincipalsModule } from '@perennial/domain/access';
import { Purge, PurgeModule } from '@perennial/domain/purge';
import { withModules } from './command-context';
import { print, progressReporter, remark, withHeartbeat } from './output';

export async function migrate({ dryRun }: { dryRun?: boolean }): Promise<void> {
  if (dryRun) {
    const statements = await withModules([], { readOnly: true }, (context) =>
      pendingStatements(context.get(Database), context.get(Settings).clientTable),
    );
    return print(
      statements.length === 0
        ? '-- The schema is up to date.'
        : statements.map(({ sql }) => `${sql};`).join('\n\n'),
    );
  }
  const observe = ({ table, adds }: Statement, execution: Promise<unknown>): Promise<unknown> => {
    if (adds.length > 0) remark(`${table}: adding ${adds.join('; ')}`);
    return withHeartbeat(table, execution);
  };
  const prepare = (database: Database, clientTable: string): Promise<void> =>
    applyMigrations(database, clientTable, observe);
  await withModules([PurgeModule, PrincipalsModule], { prepare }, async (context) => {
    await context.get(Purge).index(progressReporter());
    // Now, as its tokens may have expired by the first start.
    await context.get(Principals).prepare();
  });
  print('The database is up to date.');
}
