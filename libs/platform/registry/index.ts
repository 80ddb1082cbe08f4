export { assertReachable } from './advertised-address';
export { Presence } from './presence';
