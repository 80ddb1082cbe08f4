import { CHANGES } from './changes';
import { isQuick, testRows } from './rows';
import { CELLS } from './table';
import { WAYS } from './ways';

it('has one cell for each change and way, and no other', () => {
  const crossings = Object.keys(CHANGES).flatMap((change) =>
    Object.keys(WAYS).map((way) => `${change} × ${way}`),
  );
  expect(CELLS.map(({ change, way }) => `${change} × ${way}`).sort()).toEqual(crossings.sort());
});

testRows('stored', isQuick);
