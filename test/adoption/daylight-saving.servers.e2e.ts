import { AuthenticationCodec } from '@perennial/formats/spring';
import { createDatabase } from '../support/database';
import type { TestDatabase } from '../support/database';
import { eventually, scratchFolder } from '../support/helpers';
import { authenticationOf } from '../support/java-rows';
import { describeWith, privateServer } from '../support/private-server';
import type { Engine } from '../support/private-server';
import type { SettingValues } from '../support/server';
import { adopt } from '../support/spring-database';
import { Visitor } from '../support/visitor';
import { REFERENCE_DDL } from './installations';

// Central European rules, without zone tables. In 2030, 02:00 to 03:00 is skipped on 31 March, at 01:00 UTC,
// and repeated on 27 October, from 00:00 and again from 01:00 UTC.
const TZ = 'CET-1CEST,M3.5.0,M10.5.0/3';
const TYPES = ['DATETIME', 'TIMESTAMP'];

const at = (time: string) => jest.spyOn(Date, 'now').mockReturnValue(Date.parse(`${time}Z`));

for (const engine of ['mariadb', 'mysql57', 'mysql8'] as Engine[]) {
  describeWith(engine)(`${engine} in a zone with daylight saving`, () => {
    let serverUrl: string;
    beforeAll(
      async () => void (serverUrl = await privateServer(engine, [], { TZ, TMPDIR: scratchFolder() })),
      180_000,
    );

    async function install(type: string, settings: SettingValues = {}) {
      const database: TestDatabase = await createDatabase('utf8mb4', serverUrl);
      await database.script(`${REFERENCE_DDL.replaceAll('DATETIME', `${type} NULL`)};
        ALTER TABLE oauth_code ADD create_time ${type} NULL DEFAULT CURRENT_TIMESTAMP`);
      const server = await adopt(database, { PERENNIAL_PURGE_INTERVAL_SECONDS: '0', ...settings });
      const [app, user] = [await server.addClient(), await server.addUser()];
      const approvals = `/approvals?user_name=${user.username}`;
      return {
        database,
        server,
        app,
        signIn: () => new Visitor(server.url).signIn(user),
        redeem: async (code: string) => (await server.redeem(app, code)).status,
        expiry: async () => (await server.listAll(approvals))[0].expires_at,
        approveUntil: (expires_at: string) =>
          server.admin('POST', '/approvals', {
            user_name: user.username,
            client_id: app.client_id,
            scope: 'read',
            expires_at,
          }),
        /** As Spring inserts one, leaving the time to the database. */
        springIssues: (code: string) =>
          database.query(
            'SET timestamp = ?; INSERT INTO oauth_code (code, authentication) VALUES (?, ?); SET timestamp = DEFAULT',
            [
              Date.now() / 1000,
              code,
              new AuthenticationCodec('4.2').encode(authenticationOf(app.client_id, user.username)),
            ],
          ),
      };
    }

    describe.each(TYPES)('with %s columns', (type) => {
      it.each([undefined, 'Asia/Shanghai'])('gives a code ten minutes, with the JVM in %s', async (zone) => {
        const { server, app, signIn, redeem, springIssues } = await install(type, {
          PERENNIAL_TIME_ZONE: zone,
        });
        for (const [issued, inTime, tooLate] of [
          ['2030-03-31T00:55:00', '2030-03-31T01:04:00', '2030-03-31T01:06:00'],
          ['2030-10-27T00:55:00', '2030-10-27T01:04:00', '2030-10-27T01:06:00'],
          ['2030-10-27T01:30:00', '2030-10-27T01:39:00', '2030-10-27T01:41:00'],
        ]) {
          at(issued);
          const visitor = await signIn();
          const ours = [await visitor.approve(app.client_id), await visitor.approve(app.client_id)];
          const springs = [`a-${issued}`, `b-${issued}`];
          for (const code of springs) await springIssues(code);
          at(inTime);
          expect([issued, await redeem(ours[0].code), await redeem(springs[0])]).toEqual([issued, 200, 200]);
          at(tooLate);
          expect([issued, await redeem(ours[1].code), await redeem(springs[1])]).toEqual([issued, 400, 400]);
        }
        await server.close();
      });

      it('shows when a code was made, and does not revive it when its hour comes again', async () => {
        const { database, server, app, signIn, redeem, springIssues } = await install(type);
        at('2030-10-27T00:30:00');
        const visitor = await signIn();
        const { code } = await visitor.approve(app.client_id);
        await springIssues('springs');
        expect((await server.listAll('/codes')).map(({ create_time }) => Date.parse(create_time))).toEqual([
          Date.now(),
          Date.now(),
        ]);
        at('2030-10-27T01:31:00');
        expect([await redeem(code), await redeem('springs')]).toEqual([400, 400]);

        at('2030-10-27T06:00:00');
        const aged = await visitor.approve(app.client_id);
        await database.script('UPDATE oauth_code SET create_time = create_time - INTERVAL 1 HOUR');
        expect(await redeem(aged.code)).toBe(400);
        await server.close();
      });

      it("keeps approvals by the database's clock, in summer and in winter", async () => {
        const { database, server, app, signIn, expiry } = await install(type);
        for (const [now, stored, expires] of [
          ['2030-03-15T12:00:00', '2030-04-15 14:00:00', '2030-04-15T12:00:00Z'],
          ['2030-10-15T12:00:00', '2030-11-15 13:00:00', '2030-11-15T12:00:00Z'],
        ]) {
          at(now);
          await (await signIn()).approve(app.client_id);
          const [{ expiresAt }] = await database.query('SELECT expiresAt FROM oauth_approvals');
          expect([expiresAt, Date.parse(await expiry())]).toEqual([stored, Date.parse(expires)]);
        }
        await server.close();
      });
    });

    it.each([
      [undefined, '2030-03-31T01:30:00Z', '2030-03-31T01:30:00Z'],
      ['UTC', '2030-03-31T02:30:00Z', '2030-03-31T01:59:00Z'],
      ['UTC', '2099-01-01T00:00:00Z', '2038-01-18T00:00:00Z'],
    ])('with the JVM in %s, stores an expiry of %s in a TIMESTAMP as %s', async (zone, wanted, stored) => {
      const { server, approveUntil, expiry } = await install('TIMESTAMP', { PERENNIAL_TIME_ZONE: zone });
      expect((await approveUntil(wanted)).status).toBe(201);
      expect(Date.parse(await expiry())).toBe(Date.parse(stored));
      await server.close();
    });

    it("consents and purges while the JVM's clock shows a time that the database skips", async () => {
      const { database, server, app, signIn, redeem } = await install('TIMESTAMP', {
        PERENNIAL_TIME_ZONE: 'UTC',
        PERENNIAL_PURGE_INTERVAL_SECONDS: '1',
      });
      at('2030-03-31T02:30:00');
      await database.script(
        "INSERT INTO oauth_approvals (userId, expiresAt) VALUES ('due', '2030-03-31 01:30:00'), ('later', '2030-03-31 03:00:00')",
      );
      expect(await redeem((await (await signIn()).approve(app.client_id)).code)).toBe(200);
      await eventually(async () => expect(await database.count('oauth_approvals', "userId = 'due'")).toBe(0));
      expect(await database.count('oauth_approvals', "userId = 'later'")).toBe(1);
      await server.close();
    });

    it('follows a time_zone that is changed while it runs', async () => {
      const { database, server, app, signIn, redeem, springIssues } = await install('DATETIME');
      const visitor = await signIn();
      for (const zone of ['+05:00', '-03:00', 'SYSTEM']) {
        const before = await visitor.approve(app.client_id);
        await database.script(`SET GLOBAL time_zone = '${zone}'; SET time_zone = '${zone}'`);
        const ours = 'FROM information_schema.PROCESSLIST WHERE DB = DATABASE() AND ID <> CONNECTION_ID()';
        for (const { ID } of await database.query(`SELECT ID ${ours}`)) await database.script(`KILL ${ID}`);
        await eventually(async () => expect((await visitor.authorize(app.client_id)).status).toBe(303));
        const after = await visitor.approve(app.client_id);
        await springIssues(zone);
        expect([await redeem(before.code), await redeem(after.code), await redeem(zone)]).toEqual([
          200, 200, 200,
        ]);
      }
      await server.close();
    });
  });
}
