import { Inject, Injectable } from '@nestjs/common';
import type { FieldChanges } from '@perennial/formats/spring';
import { SettingError, Settings } from '@perennial/platform/config';
import type { ResultColumn, WallClock } from '@perennial/platform/database';
import { attributeAt, labelProblem, nest } from './attributes';
import type { Attributes } from './attributes';
import { UserDatabase } from './query/user-database';
import { SOURCES } from './source';
import type { Source } from './source';

/** What is known of the attributes of all users, and which of them go into tokens. */
@Injectable()
export class UserAttributes {
  constructor(
    @Inject(SOURCES) private readonly sources: readonly Source[],
    private readonly database: UserDatabase,
    private readonly settings: Settings,
  ) {}

  /** Call it once the sources have been checked. */
  check(): void {
    const { tokenAttributes } = this.settings;
    const areAllKnown = this.sources.every(({ attributeColumns }) => attributeColumns);
    const unknown = tokenAttributes.find(
      (name) =>
        areAllKnown &&
        !this.columns.some(({ label }) => `${label}.`.startsWith(`${name}.`) || name.startsWith(`${label}.`)),
    );
    const problem = unknown
      ? `has ${unknown}, which is no column of PERENNIAL_USER_ATTRIBUTES_QUERY`
      : labelProblem(tokenAttributes);
    if (problem) throw new SettingError('PERENNIAL_TOKEN_ATTRIBUTES', problem);
  }

  /** The attributes that a source says its users have, with nulls for values. */
  get outline(): Attributes {
    return nest(this.columns.map(({ label }) => [label, null]));
  }

  /** By which dates in attributes are read. */
  async clock(): Promise<WallClock> {
    return (await this.database.open()).clock;
  }

  /** The attributes that go into tokens. One that the user lacks is undefined, so that a refresh removes it. */
  tokenFields(attributes: Attributes): FieldChanges {
    const { tokenAttributes } = this.settings;
    const entries = tokenAttributes.flatMap((name) => {
      const value = attributeAt(attributes, name);
      // Services cast it to the Long that JDBC gave, however small it is.
      const isLong =
        Number.isInteger(value) &&
        this.columns.some(({ label, type }) => label === name && type === 'bigint');
      return value === undefined ? [] : [[name, isLong ? BigInt(value as number) : value] as const];
    });
    return {
      ...Object.fromEntries(tokenAttributes.map((name) => [name.replace(/\..*/, ''), undefined])),
      ...nest(entries),
    };
  }

  private get columns(): readonly ResultColumn[] {
    return this.sources.flatMap(({ attributeColumns = [] }) => attributeColumns);
  }
}
