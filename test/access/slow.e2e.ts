import { isQuick, testRows } from './rows';

testRows('stored', (change, source) => !isQuick(change, source));
