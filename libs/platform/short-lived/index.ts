export { ShortLivedRecord, shortLivedTables } from './short-lived-record';
export { ShortLivedStore } from './short-lived-store';
