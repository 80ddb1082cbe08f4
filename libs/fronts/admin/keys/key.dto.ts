import { ApiProperty } from '@nestjs/swagger';
import { STAGES } from '@perennial/domain/keys';
import type { KeyFacts, Stage } from '@perennial/domain/keys';
import { Choice, isoTime, Text, TimeOutput } from '../http/fields';

export class KeyRotationQuery {
  @Text(256, { description: 'Only if this key is the one that signs; otherwise 412' }) current?: string;
}

export class KeyRevocationQuery {
  @Choice(STAGES, { description: 'Only if the key has this status; otherwise 412' }) status?: Stage;
}

export class KeyView {
  @ApiProperty() kid!: string;
  @ApiProperty() algorithm!: string;
  @ApiProperty({ enum: STAGES, description: 'All but revoked keys are published' }) status!: Stage;
  @TimeOutput() create_time!: string | null;
  @TimeOutput('When it began to sign, or for the next key when it is due') signs_from!: string | null;
  @TimeOutput('For a retired or revoked key: it goes then, when its last token has expired') needed_until!:
    string | null;
}

export class KeyList {
  @ApiProperty({ type: [KeyView] }) items!: KeyView[];
}

export function keyList(keys: readonly KeyFacts[]): KeyList {
  const items = keys.map(({ kid, public_jwk, stage, created_at, signs_from, needed_until }) => ({
    kid,
    algorithm: public_jwk.alg ?? '',
    status: stage,
    create_time: isoTime(created_at),
    signs_from: isoTime(signs_from),
    needed_until: stage === 'retired' || stage === 'revoked' ? isoTime(needed_until) : null,
  }));
  return { items: items.sort((a, b) => STAGES.indexOf(a.status) - STAGES.indexOf(b.status)) };
}
