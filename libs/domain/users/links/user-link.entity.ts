import { Column, Entity } from 'typeorm';
import { ShortLivedRecord } from '@perennial/platform/short-lived';

export const LINK_TABLE = 'perennial_user_links';

/** `forgot` is whoever has typed the user's name on that page. */
export type LinkMaker = 'admin' | 'narrow_admin' | 'forgot';

/** Each mail that carries a link has a row and a secret of its own. The use of any ends all of its user's. */
@Entity(LINK_TABLE)
export class UserLinkEntity extends ShortLivedRecord {
  @Column('varchar') user_name!: string;
  /** These two void it after a change by an earlier release, which knows no links. */
  @Column('varchar') subject!: string;
  @Column('varchar') password_stamp!: string;
  @Column('varchar') made_by!: LinkMaker;
  /** Of the one address that has been told this secret. NULL if it was not mailed. */
  @Column('varchar') email_id!: string | null;
}
