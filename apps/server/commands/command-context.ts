import { Module } from '@nestjs/common';
import type { INestApplicationContext, Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { AdminModule } from '@perennial/fronts/admin';
import { OperatorError } from '@perennial/platform/config';
import type { Database } from '@perennial/platform/database';
import { ensureSchema, isAdopted } from '@perennial/migrations';
import { OAuthModule } from '@perennial/fronts/oauth';
import { foundation } from '../foundation';
import type { DatabaseUse } from '../foundation';
import { FirstStart } from '../operations/first-start';
import { readSettings } from '../perennial.module';

@Module({})
class CommandModule {}

function assertMigrated(database: Database, clientTable: string): void {
  if (!isAdopted(database, clientTable))
    throw new OperatorError('This database is not ready yet. Run `perennial migrate` first.');
}

/** The OAuth front says which grant types a client may be registered for. */
export const ADMIN_MODULES = [AdminModule, OAuthModule];

export const READS: DatabaseUse = { readOnly: true, prepare: assertMigrated };
/** It creates no schema, but needs today's version of our own tables. */
export const NEEDS_UPGRADE: DatabaseUse = {
  prepare: (database, clientTable) => {
    assertMigrated(database, clientTable);
    return ensureSchema(database, clientTable);
  },
};
export const WRITES: DatabaseUse = {
  prepare: async (database, clientTable) => {
    await ensureSchema(database, clientTable);
    await new FirstStart(database, clientTable).expectIfUnused();
  },
};

/** Runs a command on the server's own modules, without HTTP. */
export async function withModules<T>(
  modules: Type[],
  use: DatabaseUse,
  work: (context: INestApplicationContext) => T | Promise<T>,
): Promise<T> {
  const imports = [...foundation(readSettings(), use), ...modules];
  const context = await NestFactory.createApplicationContext(
    { module: CommandModule, imports },
    { logger: false, abortOnError: false },
  );
  try {
    return await work(context);
  } finally {
    await context.close();
  }
}
