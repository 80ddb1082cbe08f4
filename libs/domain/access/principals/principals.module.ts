import { Module } from '@nestjs/common';
import { CodesModule } from '@perennial/domain/codes';
import { IssuedModule } from '@perennial/domain/issued';
import { TokensModule } from '@perennial/domain/tokens';
import { UsersModule } from '@perennial/domain/users';
import { Principals } from './principals';

@Module({
  imports: [IssuedModule, TokensModule, CodesModule, UsersModule],
  providers: [Principals],
  exports: [Principals],
})
export class PrincipalsModule {}
