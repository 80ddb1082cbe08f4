import { Injectable } from '@nestjs/common';
import type { Cause } from '@perennial/domain/access';
import { Namesakes } from '@perennial/domain/users';
import type { Account } from '@perennial/domain/users';
import type { EventOrigin } from '@perennial/platform/observability';
import { Approvals } from './approvals';
import { approverOf, approversOf } from './approver';

/** The apps that can act for one person, for their own page and for an admin's. A namesake's are left alone. */
@Injectable()
export class PersonApps {
  constructor(
    private readonly approvals: Approvals,
    private readonly namesakes: Namesakes,
  ) {}

  /** The scopes by client id, of approvals and of live tokens. */
  async of(account: Account): Promise<Map<string, Set<string>>> {
    const own = new Map<string, Set<string>>();
    for (const approver of approversOf(account))
      for (const [clientId, scopes] of await this.approvals.accessOf(approver)) {
        const inApp = await this.namesakes.seenByApp(account, clientId);
        if (inApp && approverOf(inApp) === approver) own.set(clientId, scopes);
      }
    return own;
  }

  /** Removes their approvals and ends their tokens. False if their name is somebody else's in that app. */
  async withdraw(
    account: Account,
    clientId: string,
    alongside?: Cause,
    origin?: EventOrigin,
  ): Promise<boolean> {
    const inApp = await this.namesakes.seenByApp(account, clientId);
    if (inApp) await this.approvals.withdraw({ userName: approverOf(inApp), clientId }, alongside, origin);
    return inApp !== undefined;
  }
}
