import { Injectable } from '@nestjs/common';
import { ClientSecrets, ClientStore } from '@perennial/domain/clients';
import { Settings } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import type { LiveTable } from '@perennial/platform/database';
import { managedTables } from '@perennial/migrations';
import type { Statement } from '@perennial/migrations';
import { adminClientFindings } from './admin-client-findings';
import { machineFindings } from './machine-findings';
import { migrationObstacles } from './migration-obstacles';
import { surveyMysql } from './mysql-survey';
import type { MysqlSurvey } from './mysql-survey';
import { privilegeFindings } from './privilege-findings';
import { blocker } from './report';
import type { Finding } from './report';
import { hourlyLimitFindings, serverFindings } from './server-findings';

export interface Obstacles {
  readonly findings: Finding[];
  /** False if they also keep doctor from the rows. */
  readonly canReadRows: boolean;
}

/** Foresees what would stop `migrate` or `serve`, without trying either. */
@Injectable()
export class Readiness {
  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
    private readonly clients: ClientStore,
    private readonly secrets: ClientSecrets,
  ) {}

  async obstacles(pending: readonly Statement[]): Promise<Obstacles> {
    const { dialect, schema } = this.database;
    const { clientTable, databasePoolSize, workers } = this.settings;
    const names = managedTables(this.database, clientTable);
    const survey =
      dialect === 'mysql'
        ? await surveyMysql(this.database, { tables: names, clientTable }, pending)
        : undefined;
    const used = names
      .filter((name) => name !== 'oauth_client_token')
      .flatMap((name) => schema.table(name) ?? []);
    const incompleteViews = this.incompleteViews(pending);
    const canReadRows =
      incompleteViews.length === 0 &&
      !survey?.missingPrivileges.some(
        ({ privilege, table }) => privilege === 'SELECT' && schema.table(table),
      );
    // Once the admin client is there, the server can run on a client table that it may only read.
    const needsAdmin = !canReadRows || !(await this.hasAdminClient());
    const mustWrite = (table: string): boolean => table !== clientTable || needsAdmin;

    const findings = [...(await machineFindings(this.settings)), ...incompleteViews];
    if (survey) {
      findings.push(
        ...serverFindings(survey, used, databasePoolSize * workers),
        ...privilegeFindings(
          survey.missingPrivileges,
          survey,
          ({ privilege, table }) => privilege === 'ALTER' || mustWrite(table),
        ),
        ...hourlyLimitFindings(survey.hourlyLimits),
        ...migrationObstacles(pending, schema, survey.variables),
        ...readOnlyViews(used, survey, mustWrite),
      );
    }
    if (canReadRows && needsAdmin) findings.push(...(await this.adminClientFindings(survey)));
    return { findings, canReadRows };
  }

  private incompleteViews(pending: readonly Statement[]): Finding[] {
    const { dialect, schema } = this.database;
    const onViews = pending.filter(({ table }) => schema.table(table)?.facts.isView);
    if (dialect === 'sqlite') {
      return [...new Set(onViews.map(({ table }) => table))].map((table) =>
        blocker('view_for_table', `${table} is a view.`, 'Replace it with a table.'),
      );
    }
    return onViews.map(({ table, addedColumns = {} }) => {
      const columns = Object.keys(addedColumns).join(', ');
      return blocker(
        'view_for_table',
        `${table} is a view, so the migration cannot add ${columns}.`,
        'Add the columns to the view and to the table under it. `perennial migrate --dry-run` shows their types.',
      );
    });
  }

  private get clientTable(): LiveTable | undefined {
    const table = this.database.schema.table(this.settings.clientTable);
    return table?.column('client_id') && table;
  }

  private async hasAdminClient(): Promise<boolean> {
    if (!this.clientTable) return false;
    const { adminClientId } = this.settings;
    return (
      (await this.database.session((manager) => this.clients.findAlike(manager, adminClientId))).length > 0
    );
  }

  private async adminClientFindings(survey: MysqlSurvey | undefined): Promise<Finding[]> {
    if (!this.clientTable) return [];
    const client = { id: this.settings.adminClientId, hasPrefix: await this.secrets.usesPrefix() };
    return adminClientFindings(this.clientTable, client, survey?.clientForeignKeys ?? []);
  }
}

function readOnlyViews(
  tables: LiveTable[],
  survey: MysqlSurvey,
  mustWrite: (table: string) => boolean,
): Finding[] {
  return tables
    .filter(({ name }) => survey.readOnlyViews.includes(name))
    .map(({ name }) => ({
      severity: mustWrite(name) ? 'blocker' : 'warning',
      code: 'read_only_view',
      message: `${name} is a view that cannot be written to.`,
      cure: 'Make it a plain selection of columns from one table.',
    }));
}
