import { testRows } from './rows';

testRows('jwt');
