import { lockFor, lockRows, stripeOf } from './locks';

it('refuses an engine whose locks it does not know', async () => {
  const transaction = { dataSource: { options: { type: 'postgres' } } } as any;
  await expect(lockFor(transaction, 'user a')).rejects.toThrow('no locks for postgres');
  await expect(lockRows(transaction, 'notes', 'id', ['a'])).rejects.toThrow('no locks for postgres');
});

it('chooses the rows that earlier releases do', () => {
  expect(['clients', 'user 欧阳 雪'].map(stripeOf)).toEqual([192, 245]);
});
