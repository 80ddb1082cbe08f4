import { CHANGES } from './changes';
import { testRows } from './rows';

/** What happens in the directory, and one ending of each kind. The other rows do not depend on the source. */
const ROWS = [
  'nothing',
  'SQL: disabled, tried, enabled',
  'SQL: deleted',
  'SQL: name passed on',
  'SQL: new password',
  'SQL: no longer admin',
  'signed out everywhere',
  'factor reset by admin',
].map((name) => CHANGES[name]);

testRows('stored', (change) => ROWS.includes(change), ['directory']);
