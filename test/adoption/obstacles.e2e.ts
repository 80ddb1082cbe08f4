import { once } from 'node:events';
import fs from 'node:fs';
import { createServer, Server } from 'node:net';
import type { AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import { formatReport } from '@perennial/fronts/takeover';
import { createSqliteDatabase, isMysql } from '../support/database';
import { scratchFolder } from '../support/helpers';
import { examine, expectBlocked } from './installations';

const failure = (code: string) => Object.assign(new Error(code), { code });

// None of this depends on the engine under test.
(isMysql ? describe.skip : describe)('doctor', () => {
  it.each(['file', 'folder'])('is blocked by an SQLite %s that it may not write', async (kind) => {
    const database = createSqliteDatabase();
    await database.script('CREATE TABLE other (id INT)');
    const file = database.url.slice('sqlite:'.length);
    const denied = kind === 'file' ? file : dirname(file);
    // Root may write anything, whatever the mode says.
    jest.spyOn(fs, 'accessSync').mockImplementation((path) => {
      if (path === denied) throw failure('EACCES');
    });
    expect((await examine(database)).blockers).toMatchObject([{ message: `${denied} is not writable.` }]);
  });

  it('is blocked by a file in the place of a folder, and creates no folder that is missing', async () => {
    const folder = scratchFolder();
    const at = (path: string) => ({ ...createSqliteDatabase(), url: `sqlite:${join(folder, path)}` });
    fs.writeFileSync(join(folder, 'data'), '');
    await expectBlocked(at('data/deep/perennial.sqlite'), 'unwritable_file');
    expect([(await examine(at('new/deep/perennial.sqlite'))).ok, fs.readdirSync(folder)]).toEqual([
      true,
      ['data'],
    ]);
  });

  it('is blocked by an SQLite view in the place of a table', async () => {
    const database = createSqliteDatabase();
    await database.script('CREATE TABLE codes (code TEXT); CREATE VIEW oauth_code AS SELECT * FROM codes');
    await expectBlocked(database, 'view_for_table');
  });

  it('does not say "Ready" while the port is taken or cannot be had', async () => {
    const other = createServer().listen(0, '127.0.0.1');
    await once(other, 'listening');
    const PORT = String((other.address() as AddressInfo).port);
    const report = await examine(createSqliteDatabase(), { PORT }).finally(() => other.close());
    expect([report.ok, report.codes]).toEqual([true, expect.arrayContaining(['port_in_use'])]);
    expect(formatReport(report)).not.toContain('Ready');

    jest.spyOn(Server.prototype, 'listen').mockImplementation(function (this: Server) {
      process.nextTick(() => this.emit('error', failure('EACCES')));
      return this;
    });
    expect((await examine(createSqliteDatabase())).blockers).toMatchObject([{ code: 'cannot_listen' }]);
  });

  it.each([
    ['PERENNIAL_TEMPLATES', 'login.eta', '<% if ( %>', 'faulty login.eta'],
    ['PERENNIAL_EXTENSIONS', 'broken.js', "throw new Error('broken')", 'cannot be loaded'],
    [
      'PERENNIAL_EXTENSIONS',
      'twice.js',
      "exports.grants = [{ type: 'refresh_token', exchange() {} }]",
      'two grants',
    ],
  ])('stops at a faulty %s, as serve does: %s', async (setting, name, content, message) => {
    const file = join(scratchFolder(), name);
    fs.writeFileSync(file, content);
    const value = setting === 'PERENNIAL_TEMPLATES' ? dirname(file) : file;
    await expect(examine(createSqliteDatabase(), { [setting]: value })).rejects.toThrow(message);
  });
});
