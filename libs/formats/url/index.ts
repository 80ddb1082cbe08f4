export { isUrl } from './is-url';
