import { expect, test } from 'vitest';
import { redact } from '../../src/text/redact.ts';

test.each([
  ['https://me:pw@host/a', 'https://me:[secret]@host/a'],
  ['postgres://me:p@ss@host/a', 'postgres://me:[secret]@host/a'],
  ['https://ghp_0123456789abcdefghij@host/a', 'https://[secret]@host/a'],
])('hides the secret in %s', (text, hidden) => {
  expect(redact(text, [])).toBe(hidden);
});

test.each([
  'ssh://git@host/a',
  'https://me:$TOKEN@host/a',
  'http://host:80/@scope',
  '{"u":"http://host:80","m":"a@b"}',
])('leaves %s as it is', (text) => {
  expect(redact(text, [])).toBe(text);
});
