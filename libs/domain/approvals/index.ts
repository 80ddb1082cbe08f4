export { ApprovalEntity } from './approval.entity';
export { ApprovalStore, isInForce } from './approval-store';
export type { Approval, ApprovalFilter } from './approval-store';
export { Approvals, inOneMonth } from './approvals';
export { ApprovalsModule } from './approvals.module';
export { ScopeEntity, Scopes, ScopesModule } from './scopes/scopes';
export type { DescribedScope } from './scopes/scopes';
export type { Description } from './scopes/standard-scopes';
export { approverOf, approversOf, userBehind } from './approver';
