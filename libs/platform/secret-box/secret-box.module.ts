import { Module } from '@nestjs/common';
import { SecretsModule } from '@perennial/platform/secrets';
import { SecretBox } from './secret-box';

@Module({ imports: [SecretsModule], providers: [SecretBox], exports: [SecretBox] })
export class SecretBoxModule {}
