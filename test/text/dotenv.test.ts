import { expect, test } from 'vitest';
import { parseDotenv } from '../../src/text/dotenv.ts';

test.each([
  ['A=b', 'b'],
  ['  export A = b c  \r\n', 'b c'],
  ['A=b # why', 'b'],
  ['A= # nothing', ''],
  ['A=b#c=d', 'b#c=d'],
  ['A="b # c" # why', 'b # c'],
  ['A="b\\n\\"c\\""', 'b\n"c"'],
  ["A='b\\n$C'", 'b\\n$C'],
  ['# A=x\n\nA="b\r\nc"\n', 'b\nc'],
  ['A=x\nA=日本語', '日本語'],
])('%j sets A to %j', (text, value) => {
  expect(parseDotenv(text)).toEqual({ variables: { A: value }, badLines: [] });
});

test('names the lines that it cannot read, and reads the rest', () => {
  expect(parseDotenv("A='1\n2'\nwords\nB=\"open\nC=3")).toEqual({ variables: { A: '1\n2', C: '3' }, badLines: [3, 4] });
});
