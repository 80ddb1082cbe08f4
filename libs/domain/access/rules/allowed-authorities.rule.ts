import { isOpenTo } from '@perennial/domain/clients';
import { deny } from '../decision';
import type { Question, Refusal, Rule } from '../decision';

export const NOT_ALLOWED = deny("The user has none of the client's allowed authorities");

export class AllowedAuthoritiesRule implements Rule {
  refuse({ account, client, authorities = account.authorities }: Question): Refusal | undefined {
    return !client || isOpenTo(client, authorities) ? undefined : NOT_ALLOWED;
  }
}
