import type { Database } from './database';

/** Says which texts an engine takes for the same key, in a table that we create. */
export class KeyComparison {
  private readonly weights = new Map<string, string>();

  constructor(private readonly database: Database) {}

  /** Equal for two texts exactly if their keys are. */
  async formOf(text: string, ignoresCase: boolean): Promise<string> {
    if (this.database.dialect === 'sqlite')
      return ignoresCase ? text.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : text;
    // Both of our collations pad with spaces.
    let end = text.length;
    while (text[end - 1] === ' ') end--;
    const unpadded = text.slice(0, end);
    if (!ignoresCase) return unpadded;
    let form = '';
    for (const character of unpadded) form += this.weights.get(character) ?? (await this.weigh(character));
    return form;
  }

  /** This collation weighs each character by itself. */
  private async weigh(character: string): Promise<string> {
    const [row] = await this.database.execute<{ weight: string }>(
      'SELECT HEX(WEIGHT_STRING(CONVERT(UNHEX(?) USING utf8mb4) COLLATE utf8mb4_general_ci)) AS weight',
      [Buffer.from(character).toString('hex')],
    );
    const weight = String(row?.weight);
    this.weights.set(character, weight);
    return weight;
  }
}
