import { ApiProperty } from '@nestjs/swagger';
import type { Account } from '@perennial/domain/users';
import { Flag, JsonObject, List, Name, ReadOnly, Secret, Text, TimeOutput } from '../http/fields';
import type { ListInput } from '../http/fields';
import { PageQuery } from '../http/paging';

export class UserQuery extends PageQuery {
  @Text(256, { description: 'Part of the name, in any case' }) search?: string;
  @Text(256, { description: 'Part of the name, or of the attribute name or email, in any case' }) q?: string;
  @Text(256, { description: 'One that they have, exactly' }) authority?: string;
}

export const LoginContextField = (): PropertyDecorator =>
  Text(4096, {
    description: 'Where users depend on the login, which of a name: client_id=shop&param.tenant=7',
  });

export class NamesakeQuery {
  @LoginContextField() login_context?: string;
}

class UserFields {
  @List(
    'PERENNIAL_ADMIN makes an admin; PERENNIAL_USERS, PERENNIAL_CLIENTS and PERENNIAL_METRICS a narrow one',
  )
  authorities?: ListInput;
  @Flag('True by default. Disabling ends tokens and sessions') enabled?: boolean;
  @Flag('They have to choose a new password at their next login') password_change_required?: boolean;
  @ReadOnly() has_password?: unknown;
  @ReadOnly() link_expires_at?: unknown;
  @ReadOnly() second_factor?: unknown;
  @ReadOnly() passkeys?: unknown;
  @ReadOnly() recovery_codes_left?: unknown;
  @ReadOnly() built_in?: unknown;
  @ReadOnly() create_time?: unknown;
  @ReadOnly() login_context?: unknown;
  @ReadOnly() last_login_at?: unknown;
  @ReadOnly() upstream?: unknown;
  @ReadOnly() upstream_login_at?: unknown;
  @JsonObject('For tokens, the principal and claims. PATCH merges it, as in RFC 7396') attributes?: Record<
    string,
    unknown
  > | null;
}

export class NewUser extends UserFields {
  @Name({ required: true }) username!: string;
  @Secret({ description: 'At most 72 bytes. Without one, they choose their own by a link' })
  password?: string;
  @Text(256, { description: "In place of password, in one of Spring's formats" }) password_hash?: string;
  @Text(255, { description: 'The id by which OpenID apps know them. By default a new one' }) sub?: string;
}

export class UserChange extends UserFields {
  @Name({ description: 'By PATCH, another name renames them, and ends tokens and sessions' })
  username?: string;
  @Text(255, { description: 'It cannot be changed' }) sub?: string;
  @Secret({ description: 'A new password ends tokens and sessions' }) password?: string;
}

export class PasskeyView {
  @ApiProperty({ description: 'What its user calls it' }) name!: string;
  @ApiProperty({ description: 'False if it was made for another host, or another sub' }) works!: boolean;
  @ApiProperty({ description: 'If not, it is a second step only' }) signs_in_alone!: boolean;
  @TimeOutput('When it was added') create_time!: string | null;
  @TimeOutput('When it last signed them in') last_used_at!: string | null;
}

export class UserView {
  @ApiProperty() username!: string;
  @ApiProperty({ description: 'The id by which OpenID apps know them' }) sub!: string;
  @ApiProperty({ type: [String] }) authorities!: readonly string[];
  @ApiProperty() enabled!: boolean;
  @ApiProperty() password_change_required!: boolean;
  @ApiProperty({ type: Boolean, nullable: true, description: 'Of a built-in user' }) has_password!:
    boolean | null;
  @TimeOutput('Of the link by which they can choose a password, if they have one') link_expires_at!:
    string | null;
  @ApiProperty({ description: 'Whether they have an authenticator app or a passkey' })
  second_factor!: boolean;
  @ApiProperty({ type: [PasskeyView] }) passkeys!: PasskeyView[];
  @ApiProperty({ type: Object, additionalProperties: true }) attributes!: Readonly<Record<string, unknown>>;
  @ApiProperty({ type: Number, nullable: true }) recovery_codes_left!: number | null;
  @ApiProperty({ description: 'If not, they are changed where they are kept' }) built_in!: boolean;
  @TimeOutput('Of a built-in user. One who is made again under the name has another') create_time!:
    string | null;
  @ApiProperty({
    type: String,
    nullable: true,
    description: 'What the user source has gone by, besides the name',
  })
  login_context!: string | null;
  @TimeOutput('When they last signed in, on a page or by a grant') last_login_at!: string | null;
  @ApiProperty({
    type: String,
    nullable: true,
    description: 'The id of the provider that has made them. With a password, they no longer depend on it',
  })
  upstream!: string | null;
  @TimeOutput('When they last signed in at that provider') upstream_login_at!: string | null;
}

export class NamesakeList {
  @ApiProperty({ type: [UserView] }) items!: UserView[];
}

export class AuthorityView {
  @ApiProperty() name!: string;
  @ApiProperty({ description: 'How many built-in users have it' }) users!: number;
}

export function userFields(
  user: Pick<
    Account,
    'username' | 'subject' | 'authorities' | 'enabled' | 'attributes' | 'mustChangePassword'
  >,
): Pick<
  UserView,
  'username' | 'sub' | 'authorities' | 'enabled' | 'attributes' | 'password_change_required'
> {
  const { username, subject: sub, authorities, enabled, attributes, mustChangePassword } = user;
  return { username, sub, authorities, enabled, attributes, password_change_required: mustChangePassword };
}
