import { Get, Query } from '@nestjs/common';
import { USERS_SCOPE } from '@perennial/domain/clients';
import { AdminController, Operation } from '../http/admin-controller';
import { PageOf, PageQuery, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import { UserViews } from './user-views';
import { AuthorityView } from './user.dto';

@AdminController('authorities')
export class AuthoritiesController {
  constructor(private readonly users: UserViews) {}

  @Get()
  @Operation('List the authorities that built-in users have, and PERENNIAL_ADMIN', {
    returns: PageOf(AuthorityView),
    openTo: [USERS_SCOPE],
  })
  async list(@Query() query: PageQuery): Promise<PageView<AuthorityView>> {
    return pageView(await this.users.authorities(query), (authority) => authority);
  }
}
