import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { userBehind } from '@perennial/domain/approvals';
import type { Approval } from '@perennial/domain/approvals';
import { Choice, isoTime, Name, ReadOnly, Text, Time, TimeOutput } from '../http/fields';
import { PageQuery } from '../http/paging';

const STATUSES = ['APPROVED', 'DENIED'] as const;
type Status = (typeof STATUSES)[number];

export class ApprovalQuery extends PageQuery {
  @Text(256) user_name?: string;
  @Text(256) client_id?: string;
  @Text(256) scope?: string;
}

export class WithdrawalQuery {
  @Text(256, { required: true }) user_name!: string;
  @Text(256, { required: true }) client_id!: string;
  @Text(256, { description: 'All of them if left out' }) scope?: string;
}

class Decision {
  @Choice(STATUSES, { description: 'APPROVED by default' }) status?: Status;
  @Time({ description: 'In a month by default' }) expires_at?: string;
  @ReadOnly() last_modified_at?: unknown;
}

export class NewApproval extends Decision {
  @Text(4096, { description: 'Where a login parameter picks the user, which of a name: param.tenant=7' })
  login_context?: string;
  @Name({ required: true }) user_name!: string;
  @Name({ required: true }) client_id!: string;
  @Name({ required: true }) scope!: string;
}

export class ApprovalChange extends Decision {
  @ReadOnly() user_name?: unknown;
  @ReadOnly() account_name?: unknown;
  @ReadOnly() client_id?: unknown;
  @ReadOnly() scope?: unknown;
}

export class ApprovalView {
  @ApiProperty() user_name!: string;
  @ApiPropertyOptional({ description: "In lists: the user's own name, where user_name has a namesake's tag" })
  account_name?: string;
  @ApiProperty() client_id!: string;
  @ApiProperty() scope!: string;
  @ApiProperty({ enum: STATUSES }) status!: Status;
  @TimeOutput() expires_at!: string | null;
  @TimeOutput() last_modified_at!: string | null;
}

export function listedApprovalView(approval: Approval): ApprovalView {
  const { userName } = userBehind(approval.userName);
  return { ...approvalView(approval), ...(userName !== approval.userName && { account_name: userName }) };
}

export function approvalView({
  userName,
  clientId,
  scope,
  approved,
  expiresAt,
  modifiedAt,
}: Approval): ApprovalView {
  return {
    user_name: userName,
    client_id: clientId,
    scope,
    status: approved ? 'APPROVED' : 'DENIED',
    expires_at: isoTime(expiresAt),
    last_modified_at: isoTime(modifiedAt),
  };
}
