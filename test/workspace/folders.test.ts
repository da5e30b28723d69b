import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { folderName } from '../../src/workspace/folders.ts';

test('a name is safe, and no two identifiers share one', () => {
  const identifier = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 300, size: 'max' }),
    fc.string({ unit: fc.constantFrom(...'./_-a ') }),
  );
  const property = fc.property(identifier, identifier, (a, b) => {
    expect(folderName(a)).toMatch(/^(?!\.)[\w.-]{1,120}$/);
    expect(folderName(a) === folderName(b)).toBe(a === b);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
  expect(folderName('ENG-42')).toBe('ENG-42');
});
