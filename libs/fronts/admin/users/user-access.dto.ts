import { ApiProperty } from '@nestjs/swagger';
import { browserNameOf } from '@perennial/domain/sessions';
import type { StoredSession } from '@perennial/domain/sessions';
import { LOCK_CAUSES } from '@perennial/domain/users';
import type { Lock, LockCause } from '@perennial/domain/users';
import { TimeOutput } from '../http/fields';
import { PageQuery } from '../http/paging';
import { LoginContextField } from './user.dto';

export class NamesakePageQuery extends PageQuery {
  @LoginContextField() login_context?: string;
}

export class SessionView {
  @ApiProperty({ description: 'Not the cookie, and of no use in its place' }) id!: string;
  @ApiProperty({ type: String, nullable: true, description: 'Such as Firefox · Linux' }) browser!:
    string | null;
  @ApiProperty({ type: String, nullable: true }) user_agent!: string | null;
  @ApiProperty({ type: String, nullable: true, description: 'Of the login' }) address!: string | null;
  @ApiProperty({ type: [String], description: 'How they signed in, as in amr' }) methods!: readonly string[];
  @ApiProperty({ format: 'date-time' }) signed_in_at!: string;
  @ApiProperty({ format: 'date-time' }) expires_at!: string;
}

export class EndedSessions {
  @ApiProperty() sessions!: number;
}

export class UserAppView {
  @ApiProperty() client_id!: string;
  @ApiProperty({ type: [String], description: 'Of its approvals and live tokens' }) scope!: string[];
}

class LockDetail {
  @ApiProperty({ enum: LOCK_CAUSES, description: 'What has been wrong too often' }) cause!: LockCause;
  @ApiProperty({ format: 'date-time' }) until!: string;
  @ApiProperty({ type: Number, nullable: true, description: 'How many addresses are refused; null for all' })
  addresses!: number | null;
}

export class LockView {
  @ApiProperty() locked!: boolean;
  @TimeOutput('When the last of the locks ends by itself') until!: string | null;
  @ApiProperty({ type: [LockDetail] }) locks!: LockDetail[];
}

export async function sessionView(session: StoredSession): Promise<SessionView> {
  const { id, userAgent, address, methods, signedInAt, expiresAt } = session;
  return {
    id,
    browser: (await browserNameOf(userAgent)) ?? null,
    user_agent: userAgent,
    address,
    methods,
    signed_in_at: new Date(signedInAt).toISOString(),
    expires_at: new Date(expiresAt).toISOString(),
  };
}

export function lockView(found: readonly Lock[]): LockView {
  const locks = found.map(({ cause, until, addresses = null }) => ({
    cause,
    until: new Date(until).toISOString(),
    addresses,
  }));
  const ends = locks.map(({ until }) => until).sort();
  return { locked: locks.length > 0, until: ends.at(-1) ?? null, locks };
}
