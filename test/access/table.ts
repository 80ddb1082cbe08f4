import { EXPECTED } from './expected';

const cellsIn = (line: string) => line.trim().split(/ {2,}/);

/** Every cell of `expected.ts`. One beyond the last heading has no way. */
export const CELLS = EXPECTED.flatMap((part) => {
  const [ways, ...rows] = part.trim().split('\n').map(cellsIn);
  return rows.flatMap(([change, ...words]) =>
    words.map((word, index) => ({ change, way: ways[index], word })),
  );
});

/** A line for each way whose outcome is not the table's, also if the table has none. */
export function differences(change: string, outcomes: Map<string, string>) {
  return [...outcomes].flatMap(([way, outcome]) => {
    const word = CELLS.find((cell) => cell.change === change && cell.way === way)?.word;
    return word?.split('/').includes(outcome) ? [] : [`${way}: ${outcome}, not ${word}`];
  });
}
