import { BadRequestException, Body, Controller, HttpCode, Module, Post } from '@nestjs/common';
import type { DynamicModule } from '@nestjs/common';
import { PerennialModule } from 'perennial-oauth';
import type { PerennialOptions } from 'perennial-oauth';
import { SmsGrant } from './sms.grant';

@Controller('sms')
class SmsController {
  constructor(private readonly sms: SmsGrant) {}

  @Post()
  @HttpCode(204)
  send(@Body('phone') phone: unknown): void {
    if (typeof phone !== 'string' || !/^\d{5,15}$/.test(phone))
      throw new BadRequestException('phone must be digits');
    this.sms.sendCode(phone);
  }
}

/** The server inside an application of one's own, with a custom grant and an extra token field. */
@Module({ controllers: [SmsController] })
export class AuthServerModule {
  static forRoot(sms: SmsGrant, settings: PerennialOptions['settings']): DynamicModule {
    return {
      module: AuthServerModule,
      imports: [
        PerennialModule.forRoot({
          settings,
          grants: [sms],
          tokenEnhancer: { enhance: () => ({ tenant: 'example' }) },
        }),
      ],
      providers: [{ provide: SmsGrant, useValue: sms }],
    };
  }
}
