import type { Attributes } from '@perennial/domain/users';
import { parseAsWritten } from '@perennial/formats/jwt';
import { parseExactly } from '../../http/json';
import { Problem } from '../../http/problem';
import type { FieldError } from '../../http/problem';
import { isJsonObject } from '../../http/validation';
import { holdsAttributes, isField, isFlag, UNCHECKED } from './columns';
import type { Field } from './columns';
import { holdsSecret, looksLikeHash } from './secrets';

const YES = /^(true|t|1|yes|y|on|enabled|active|wahr|vrai|verdadero|是|真|启用|啟用|已启用|正常)$/i;
const NO = /^(false|f|0|no|n|off|disabled|inactive|falsch|faux|falso|否|假|禁用|停用|已禁用|已停用)$/i;
const SECRET = `seems to hold a password or a hash, which admins and apps could read. Remove it, or if it is no secret, move it to ${UNCHECKED}`;

/** Within the limits of any admin request, and with every digit. */
export function jsonIn(column: string, text: string): unknown {
  try {
    parseExactly(text);
    return parseAsWritten(text);
  } catch (error) {
    // The parser's message can quote the text, which may hold a secret.
    throw Problem.field(
      column,
      error instanceof Problem ? `is refused: ${error.message}` : 'is not valid JSON',
    );
  }
}

/** What a file says of one user, whether it is CSV or JSON. The rules for users are not yet applied. */
export class UserRow {
  /** What is left out stays as it is. */
  readonly fields: Partial<Record<Field, unknown>> = {};
  /** Undefined removes one. */
  readonly attributes = new Map<string, Attributes[string] | undefined>();
  readonly faults: FieldError[] = [];

  constructor(readonly line: number) {}

  /** For a message. */
  get name(): string | undefined {
    const { username } = this.fields;
    return typeof username === 'string' ? username.slice(0, 64).toWellFormed() : undefined;
  }

  /** Goes on after a refusal, so that one run names every fault. */
  noting<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      this.note(error);
      return undefined;
    }
  }

  /** Throws what is no refusal. */
  note(error: unknown): void {
    if (!(error instanceof Problem)) throw error;
    this.faults.push(...(error.errors ?? [{ field: 'row', message: `is refused: ${error.message}` }]));
  }

  /** Undefined stands for an empty cell. */
  set(column: string, given: unknown): void {
    if (column !== 'password_hash' && typeof given === 'string' && looksLikeHash(given))
      throw Problem.field(column, 'holds a password hash, which belongs in password_hash');
    const value = given !== undefined && isFlag(column) ? flagIn(column, given) : given;
    if (holdsAttributes(column)) this.setAll(column, value ?? {});
    else if (!isField(column)) this.setAttribute(column, value, column);
    else if (column === 'authorities') this.fields.authorities = value ?? [];
    else if (value !== undefined) this.fields[column] = value;
  }

  private setAll(column: string, attributes: unknown): void {
    if (!isJsonObject(attributes)) throw Problem.field(column, 'must be a JSON object');
    for (const [name, value] of Object.entries(attributes)) this.setAttribute(name, value, column);
  }

  private setAttribute(name: string, value: unknown, column: string): void {
    if (column !== UNCHECKED && holdsSecret(name, value)) throw Problem.field(name.slice(0, 64), SECRET);
    if (this.attributes.get(name) === undefined) this.attributes.set(name, value as Attributes[string]);
    else if (value !== undefined) throw Problem.field(name, 'is given both by itself and in attributes');
  }
}

/** Where the syntax breaks, so that nothing says where the next row begins. */
export function lastRow(line: number, message: string): UserRow {
  const row = new UserRow(line);
  row.faults.push({ field: 'row', message }, { field: 'file', message: 'is not checked beyond this row' });
  return row;
}

function flagIn(column: string, value: unknown): boolean {
  const word = ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : '';
  if (!YES.test(word) && !NO.test(word)) throw Problem.field(column, 'must be true or false');
  return YES.test(word);
}
