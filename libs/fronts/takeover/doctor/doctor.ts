import { Injectable, Module } from '@nestjs/common';
import {
  ADMIN_SCOPE,
  ClientSecrets,
  ClientsModule,
  ClientStore,
  findingsFor,
  hasSettings,
  hasTokenPerLogin,
  Capabilities,
} from '@perennial/domain/clients';
import { Codes, CodesModule } from '@perennial/domain/codes';
import { DEFAULT_BCRYPT_COST, Settings } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import { pendingStatements } from '@perennial/migrations';
import { AuthenticationCodec, releaseUid } from '@perennial/formats/spring';
import { IssuedModule } from '@perennial/domain/issued';
import { TokensModule, TokenStore } from '@perennial/domain/tokens';
import { UserAttributes, Users, UsersModule } from '@perennial/domain/users';
import { KeysModule } from '@perennial/domain/keys';
import { AccessModule, PrincipalsModule } from '@perennial/domain/access';
import { Census } from './census';
import { KeyGeneratorFindings } from './key-generator-findings';
import { PrincipalFindings } from './principal-findings';
import { Readiness } from './readiness';
import { RedisFindings } from './redis-findings';
import { Rehearsal } from './rehearsal/rehearsal';
import { RehearsalFindings } from './rehearsal/rehearsal-findings';
import { warning } from './report';
import type { Finding, Report, Summary } from './report';
import { schemaFindings } from './schema-findings';
import { TokenFindings } from './token-findings';

/** Examines a database as it is, migrated or not. Its connection is read-only. */
@Injectable()
export class Doctor {
  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
    private readonly codec: AuthenticationCodec,
    private readonly clients: ClientStore,
    private readonly secrets: ClientSecrets,
    private readonly tokens: TokenStore,
    private readonly codes: Codes,
    private readonly users: Users,
    private readonly attributes: UserAttributes,
    private readonly capabilities: Capabilities,
    private readonly readiness: Readiness,
    private readonly tokenFindings: TokenFindings,
    private readonly redis: RedisFindings,
    private readonly principals: PrincipalFindings,
    private readonly rehearsal: RehearsalFindings,
    private readonly keyGenerator: KeyGeneratorFindings,
  ) {}

  /** `givenJwts` are rehearsed beside the stored tokens. */
  async examine(
    onProgress: (task: string, rows: number) => void,
    givenJwts: readonly string[] = [],
  ): Promise<Report> {
    const { clientTable, database: target } = this.settings;
    const statements = pendingStatements(this.database, clientTable);
    const obstacles = await this.readiness.obstacles(statements);
    if (!obstacles.canReadRows) return { ok: false, findings: obstacles.findings };
    await this.users.checkSources();
    this.attributes.check();
    const problems = await this.users.problems();
    const ofSources = problems.map(({ severity, code, message, cure }) => ({
      severity,
      code,
      message,
      cure,
    }));
    // The rehearsal asks the source about the user of each token.
    if (problems.some(({ isOutage }) => isOutage))
      return { ok: false, findings: [...obstacles.findings, ...ofSources] };
    const hasClients = this.database.schema.table(clientTable)?.column('client_id') !== undefined;
    const clients = await this.examineClients(hasClients);
    const census = new Census(clients.active);
    const ofGiven = this.tokenFindings.addGiven(givenJwts, census);
    const pending: Summary['pending'] = {};
    for (const { table, adds } of statements) if (adds.length > 0) (pending[table] ??= []).push(...adds);

    const summary: Omit<Summary, 'principal_classes' | 'rehearsal'> = {
      database:
        target.dialect === 'mysql'
          ? `MySQL at ${target.host}:${target.port}/${target.database}`
          : `SQLite at ${target.path}`,
      redis: await this.redis.describe(),
      time_zone: this.database.clock.zoneName,
      users: this.users.everySource('isManagedHere') ? 'built in' : 'external',
      clients: { table: clientTable, active: clients.active.size, archived: clients.archived },
      access_tokens: await census.count(this.tokens.accessTokens, onProgress),
      refresh_tokens: await census.count(this.tokens.refreshTokens, onProgress),
      codes: await census.count(this.codes.inventory, onProgress),
      spring_security: {
        writes: this.codec.version,
        serial_version_uid: Number(releaseUid(this.codec.version)),
        found: Object.fromEntries(census.versions),
      },
      new_secrets: hasClients && (await this.secrets.usesPrefix()) ? '{bcrypt}' : 'bcrypt',
      pending,
    };
    const principals = await this.principals.find(census.principals);
    const rehearsed = await this.rehearsal.find(census.holders, clients.refreshing, principals.writer);
    const findings = [
      ...obstacles.findings,
      ...ofSources,
      ...(await schemaFindings(this.database, clientTable, statements)),
      ...this.versionFindings([...census.versions.keys()]),
      ...rehearsed.findings,
      ...ofGiven,
      ...(await this.keyGenerator.find(rehearsed.outcomes, clients.sharing)),
      ...(await this.tokenFindings.find(census, clients.fromSpring)),
      ...(await this.redis.find()),
      ...principals.findings,
      ...this.costFindings(),
      ...census.findings,
      ...clients.findings,
      ...this.settings.unknownNames.map((name): Finding => ({
        severity: 'warning',
        code: 'unknown_setting',
        message: `${name} is not a setting.`,
        cure: 'Check its spelling.',
      })),
    ];
    return {
      ok: findings.every(({ severity }) => severity !== 'blocker'),
      summary: { ...summary, principal_classes: principals.classes, rehearsal: rehearsed.summary },
      findings,
    };
  }

  private async examineClients(hasTable: boolean): Promise<{
    active: Set<string>;
    sharing: Set<string>;
    refreshing: string[];
    archived: number;
    fromSpring: number;
    findings: Finding[];
  }> {
    const result = {
      active: new Set<string>(),
      sharing: new Set<string>(),
      refreshing: [] as string[],
      archived: 0,
      fromSpring: 0,
      findings: [] as Finding[],
    };
    if (!hasTable) return result;
    for await (const [client, findings] of findingsFor(this.clients.readAll(), this.capabilities)) {
      if (client.archived) result.archived++;
      else if (findings.some(({ code }) => code === 'duplicate_id')) result.active.delete(client.id);
      else result.active.add(client.id);
      if (!hasTokenPerLogin(client)) result.sharing.add(client.id);
      if (!client.archived && client.grantTypes.includes('refresh_token')) result.refreshing.push(client.id);
      // A registration through Perennial turns settings on.
      if (!client.archived && !hasSettings(client.settings)) result.fromSpring++;
      result.findings.push(...findings.map((finding): Finding => ({ severity: 'warning', ...finding })));
      if (
        client.id.toLowerCase() === this.settings.adminClientId.toLowerCase() &&
        !client.scope.includes(ADMIN_SCOPE)
      ) {
        const message =
          'It has the id of the admin client but is no admin, so no admin client will be created.';
        result.findings.push({
          severity: 'warning',
          code: 'admin_id_taken',
          client_id: client.id,
          message,
          cure: 'Set PERENNIAL_ADMIN_CLIENT_ID to another id.',
        });
      }
    }
    return result;
  }

  private costFindings(): Finding[] {
    if (this.settings.bcryptCost >= DEFAULT_BCRYPT_COST) return [];
    return [
      warning(
        'low_bcrypt_cost',
        'New passwords and secrets get hashes that are quick to guess at.',
        'Unset PERENNIAL_BCRYPT_COST.',
      ),
    ];
  }

  private versionFindings(found: string[]): Finding[] {
    const others = found.filter((version) => version !== this.codec.version).sort();
    if (others.length === 0) return [];
    const message = `Some rows are from Spring Security ${others.join(', ')}. All are read, but new ones are written for ${this.codec.version}, and any other Spring release deletes those.`;
    return [
      {
        severity: 'warning',
        code: 'mixed_versions',
        message,
        cure: 'Set PERENNIAL_SPRING_SECURITY_VERSION to the release that runs beside Perennial.',
      },
    ];
  }
}

@Module({
  imports: [
    ClientsModule,
    TokensModule,
    CodesModule,
    UsersModule,
    IssuedModule,
    KeysModule,
    PrincipalsModule,
    AccessModule,
  ],
  providers: [
    Doctor,
    Readiness,
    TokenFindings,
    RedisFindings,
    PrincipalFindings,
    Rehearsal,
    RehearsalFindings,
    KeyGeneratorFindings,
  ],
})
export class DoctorModule {}
