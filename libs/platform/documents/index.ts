export { FetchError, fetchDocument } from './fetch-document';
export type { FetchedDocument } from './fetch-document';
