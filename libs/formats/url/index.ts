export { isLoopback } from './is-loopback';
export { isUrl } from './is-url';
