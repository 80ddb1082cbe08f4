import { Module } from '@nestjs/common';
import { CodesModule } from '@perennial/domain/codes';
import { TokensModule } from '@perennial/domain/tokens';
import { UsersModule } from '@perennial/domain/users';
import { Principals } from './principals';

@Module({ imports: [TokensModule, CodesModule, UsersModule], providers: [Principals], exports: [Principals] })
export class PrincipalsModule {}
