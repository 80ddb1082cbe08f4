import { Writable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { LossyOutput } from './lossy-output';

it('keeps at most 4 MB for a reader that has stopped, and counts the rest', async () => {
  const read: string[] = [];
  let resume: (() => void) | undefined;
  const stream = new Writable({
    write(chunk: Buffer, _encoding, done) {
      if (read.push(String(chunk)) === 1) resume = done;
      else done();
    },
  });
  const output = new LossyOutput(stream, (lines) => `${lines} lost\n`);
  const line = `${'x'.repeat(1023)}\n`;
  for (let count = 0; count < 10_000; count++) output.write(line);
  expect(stream.writableLength).toBe(4097 * 1024);

  resume?.();
  await nextTurn();
  output.write('next\n');
  output.write('last\n');
  expect(read.slice(4097)).toEqual([`${10_000 - 4097} lost\nnext\n`, 'last\n']);
});
