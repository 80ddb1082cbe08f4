import { Controller, Get, Module } from '@nestjs/common';
import type { DynamicModule } from '@nestjs/common';
import {
  CurrentPrincipal,
  RequireAuthorities,
  RequireScopes,
  ResourceServerModule,
} from 'perennial-oauth/resource-server';
import type { Principal, RemoteOptions } from 'perennial-oauth/resource-server';

@Controller('orders')
class OrdersController {
  @Get('mine')
  @RequireAuthorities('ROLE_MOBILE', 'SCOPE_READ')
  mine(@CurrentPrincipal() { name, claims }: Principal): object {
    return { customer: name, tenant: claims.tenant };
  }

  @Get('report')
  @RequireScopes('report')
  report(@CurrentPrincipal() { clientId }: Principal): object {
    return { preparedFor: clientId };
  }
}

/** An API that asks the server about each token. */
@Module({ controllers: [OrdersController] })
export class OrdersApiModule {
  static forRoot(introspection: RemoteOptions): DynamicModule {
    return {
      module: OrdersApiModule,
      imports: [ResourceServerModule.forRoot({ resourceId: 'orders', introspection })],
    };
  }
}
