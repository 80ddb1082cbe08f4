import { secretProblem } from '@perennial/platform/secrets';
import { storedForm } from './typed-password';

export type Weakness = 'too_short' | 'too_long' | 'has_nul' | 'too_common';

const MIN_CHARACTERS = 8;

// The dictionary leaves out repeats and runs, which its own library finds by other means, and has little pinyin.
const REPEATED = /^(.{1,4})\1+.?$/su;
const DOUBLED = /(.)\1+/gsu;
const RUNS = ['01234567890', 'abcdefghijklmnopqrstuvwxyz', 'qwertyuiopasdfghjklzxcvbnm'].flatMap((run) => [
  run,
  [...run].reverse().join(''),
]);
const PINYIN =
  /^(woaini|wodemima|mima|aa?|qq|admin)?(520|521|1314|123|1234|12345|123456|1234567|12345678|123456789|666|888)*$/;

/** Why a person may not choose this password. It follows NIST SP 800-63B: length and a list, and no rules of composition. */
export async function weaknessOf(password: string, username: string): Promise<Weakness | undefined> {
  const stored = storedForm(password);
  // Normalizing can make many characters of one, and one of two.
  if (Math.min([...password].length, [...stored].length) < MIN_CHARACTERS) return 'too_short';
  if (password.includes('\0')) return 'has_nul';
  if (secretProblem(password)) return 'too_long';
  const folded = stored.normalize('NFKC').toLowerCase().trim();
  const { dictionary } = await import('@zxcvbn-ts/language-common');
  const isCommon =
    folded === username.toLowerCase() ||
    dictionary['passwords-common'].includes(folded) ||
    RUNS.some((run) => run.includes(folded)) ||
    folded.replace(DOUBLED, '') === '' ||
    [REPEATED, PINYIN].some((pattern) => pattern.test(folded));
  return isCommon ? 'too_common' : undefined;
}
