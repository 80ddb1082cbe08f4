import { Column, Entity, PrimaryColumn } from 'typeorm';

@Entity('perennial_webhooks')
export class WebhookEntity {
  @PrimaryColumn('varchar') id!: string;
  @Column('varchar') description!: string | null;
  /** The part of the URL that is no secret. */
  @Column('text') origin!: string;
  /** These three are from `SecretBox`. Some receivers take their URL's path or query for a credential. */
  @Column('text') url!: string;
  @Column('text') secret!: string;
  @Column('text') previous_secret!: string | null;
  @Column('bigint') previous_secret_expires_at!: number | null;
  /** JSON. An empty list stands for all. */
  @Column('text') types!: string;
  @Column('tinyint') is_enabled!: number;
  @Column('bigint') created_at!: number;
  @Column('bigint') succeeded_at!: number | null;
  /** JSON, the newest first. */
  @Column('text') failures!: string;
}
