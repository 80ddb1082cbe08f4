import { createHash } from 'node:crypto';
import type { Api } from '../support/api';

export const md5 = (password: string) => `{MD5}${createHash('md5').update(password).digest('hex')}`;

export const importInto = (server: Api, file: string | Buffer, query = '') =>
  server.admin('POST', `/users/import?${query}`, file, { 'content-type': 'text/csv' });

export const faultsIn = ({ body }) =>
  body.errors.map(({ line, field, message }) => `${line}: ${field} ${message}`);

export const rowsOf = (count: number, row: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => row(index)).join('\n');
