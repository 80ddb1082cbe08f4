/** Numbers that the instances share while they store events. */
export const TALLY_TABLE = 'perennial_event_tallies';

export interface Tally {
  readonly id: string;
  readonly total: number;
  readonly expires_at: number;
}
