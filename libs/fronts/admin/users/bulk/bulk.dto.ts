import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Choice, QueryFlag, Text, Whole } from '../../http/fields';
import { FieldError } from '../../http/problem';
import { LinkView, MAX_LINK_SECONDS } from '../invitation.dto';

export class LinksQuery {
  @Choice(['json', 'csv'], { description: 'Makes links for those without a password, and gives them so' })
  links?: 'json' | 'csv';
  @QueryFlag('Makes such links, and mails them') send?: string;
  @QueryFlag('Also for those whose link has not expired, which voids that') renew?: string;
  @Whole(1, MAX_LINK_SECONDS, { inQuery: true, description: 'In seconds; seven days by default' })
  expires_in?: string;
}

export class ImportQuery extends LinksQuery {
  @QueryFlag('Checks the file and changes nothing') dry_run?: string;
  @Text(32, { description: 'Of a file that is not Unicode, such as gbk or windows-1252' }) encoding?: string;
}

export class ExportQuery {
  @Choice(['csv', 'json'], { description: 'csv by default' }) format?: 'csv' | 'json';
  @QueryFlag('With password_hash. It takes the scope perennial:admin, and is audited') with_hashes?: string;
}

export class UserLinkView extends LinkView {
  @ApiProperty() username!: string;
  @ApiProperty({ type: String, nullable: true }) email!: string | null;
}

export class LeftOut {
  @ApiProperty() username!: string;
  @ApiProperty() reason!: string;
}

export class LinksMade {
  @ApiProperty() made!: number;
  @ApiProperty({ description: 'How many of those are being mailed' }) sent!: number;
  @ApiProperty({ description: 'How many users keep the link that they have' }) kept!: number;
  @ApiProperty({ type: [LeftOut] }) left_out!: LeftOut[];
  @ApiPropertyOptional({ type: [UserLinkView] }) items?: UserLinkView[];
  @ApiPropertyOptional({ description: 'The same as a file' }) csv?: string;
  @ApiPropertyOptional({ description: 'Set if it has stopped half-way' }) warning?: string;
}

export class UsersImported {
  @ApiProperty() dry_run!: boolean;
  @ApiProperty() created!: number;
  @ApiProperty() updated!: number;
  @ApiProperty() unchanged!: number;
  @ApiProperty({ description: 'Of the updated, how many it disables' }) disabled!: number;
  @ApiProperty({ description: 'Of the updated, how many lose their password to that of the file' })
  passwords_replaced!: number;
  @ApiProperty({ description: "How many of the file's users have none afterwards, and no provider" })
  without_password!: number;
  @ApiProperty({ type: [String], description: 'The names of those in the file; at most 200' })
  attributes!: string[];
  @ApiProperty({ type: [FieldError], description: 'What is imported as it stands, but may be a mistake' })
  doubts!: FieldError[];
  @ApiPropertyOptional({ description: 'By which a file was read that is not Unicode' }) encoding?: string;
  @ApiPropertyOptional() links?: LinksMade;
  @ApiPropertyOptional() warning?: string;
}
